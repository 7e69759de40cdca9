package safetext

import "testing"

func TestCommand(t *testing.T) {
	for _, c := range []struct{ word, posix, windows string }{
		{"example.com/shop", "example.com/shop", "example.com/shop"},
		{"-v", "-v", "-v"},
		{"", "''", `""`},
		{"^$", "'^$'", `"^$"`},
		{`^TestA$/^a\|b&c$`, `'^TestA$/^a\|b&c$'`, `"^TestA$/^a\|b&c$"`},
		{"it's", `'it'\''s'`, `"it's"`},
		{"slow,net", "slow,net", `"slow,net"`},
		{"-rapid.log", "-rapid.log", `"-rapid.log"`},
		{"-doubletake.replay=2:dt1-00", "-doubletake.replay=2:dt1-00", `"-doubletake.replay=2:dt1-00"`},
		{"-doubletake.replay=my file.json", "-doubletake.replay='my file.json'", `"-doubletake.replay=my file.json"`},
		{`C:\Program Files\a.json`, `'C:\Program Files\a.json'`, `"C:\Program Files\a.json"`},
	} {
		for goos, want := range map[string]string{"linux": c.posix, "windows": c.windows} {
			if got := Command(goos, "go", c.word); got != "go "+want {
				t.Errorf("on %s got %s, want go %s", goos, got, want)
			}
		}
	}
}

func TestInert(t *testing.T) {
	for text, want := range map[string]bool{"\"$%!`“”„\n\x1b": false, `a^&|<>'\ (){};é`: true} {
		for _, r := range text {
			if Inert(r) != want {
				t.Errorf("Inert(%q) is %t", r, !want)
			}
		}
	}
}
