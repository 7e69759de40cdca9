// Package value takes snapshots of users' states, messages, events and cell
// contents.
//
// A [Table] turns any plain Go value into a [Value], and equal values into the
// same one, so that the scheduler can compare pointers and combine hashes where
// it would otherwise walk data. [Value.Copy] gives user code something it is
// free to mutate.
//
// # What equal means
//
// Two values are equal when they have the same canonical encoding. It holds
// every dynamic type and every bit of data, and tells nil from empty. It also
// holds which pointers, slices and maps share memory, since a write through one
// shows through the other. It leaves out addresses, padding, map order and the
// bookkeeping of protobuf messages.
//
// That much is the content. After it come the spare capacity of slices, with what
// lies in it, and then the references that lead outside. [Value.Like] compares
// the content alone.
//
// Most values are trees, and are encoded in one walk that only checks that no
// byte is reached twice. For the rest, a survey first merges overlapping memory
// into blocks, and each reference is then a block and an offset.
//
// A type can replace the encoding with a method DoubletakeKey, and the copy with
// a method DoubletakeCopy. Sharing across the edge of such a type is its own
// business.
//
// # Variables outside
//
// One look at a pointer does not say whether it leads to a package-level or
// captured variable, whose identity matters, or to something made a moment ago.
// [Table.Settle] finds out by running the code again.
//
// A Value holds its own copy of such a variable's content, as of everything else,
// and also remembers the variable. A Copy then refers to the variable itself, which
// is lent to the run: see [Table.Borrow]. That is what Go would do as long as one
// actor alone uses a variable that changes, and [Table.InternState] checks it.
//
// An error that cannot be changed or cannot be copied, such as io.EOF, and a
// time.Location are simpler. They are sentinels, which all copies share.
package value
