package overlay

import (
	_ "embed"
	"regexp"
	"runtime"
	"slices"
)

//go:embed socket/socket.go
var socketCalls string

func netHooks() []edit { return slices.Concat(socketHooks(), nameHooks(), netGlobalHooks()) }

// socketHooks put the simulation where the operating system is, below all of net's types.
func socketHooks() []edit {
	const fd, tcp = "net/fd_posix.go", "net/tcpsock_posix.go"
	edits := []edit{
		after(fd, "pfd poll.FD", "sim *simSocket"),
		atStart("net/ipsock_posix.go", "internetSocket", "if simrt.SimInside() { return simOpen(ctx, net, laddr, raddr, sotype, ctrlCtxFn) }"),
		atStart("net/sock_posix.go", "socket", `if simrt.SimInside() { return nil, simMissing("Unix sockets") }`),
		atStartOfMatch("net/dial.go", `\(m \*mptcpStatus\w+\) get`, "if simrt.SimInside() { return false }").everywhere(),
		atStart("net/mptcpsock_linux.go", "supportsMultipathTCP", "if simrt.SimInside() { return false }"),
		replace(tcp, "ln.fd.accept()", "ln.fd.simAccept()"),
		atStart(tcp, "(c *TCPConn) readFrom", "if c.fd.sim != nil { return genericReadFrom(c, r) }"),
		atStart(tcp, "(c *TCPConn) writeTo", "if c.fd.sim != nil { return genericWriteTo(c, w) }"),
		atStart("net/fd_unix.go", "(fd *netFD) dup", `if fd.sim != nil { return nil, simMissing("file descriptors") }`),
		atStart("net/fd_unix.go", "(fd *netFD) accept", "if err = fd.simRefuseReal(); err != nil { return }"),
		atStartOfMatch(fd, `\(fd \*netFD\) (?:[Rr]ead|[Ww]rite)\w*`, "if err = fd.simRefuseReal(); err != nil { return }").everywhere(),
	}
	const methods = `Close|Shutdown|Read|Write|Writev|Set(?:Read|Write)?Deadline|Setsockopt(?:Int|Linger)|Raw(?:Control|Read|Write)`
	for _, file := range []string{
		"fd_posix", "fd_windows", "rawconn", "writev_unix", "sockopt_posix", "tcpsockopt_posix", "tcpsockopt_unix", "tcpsockopt_darwin",
	} {
		edits = append(edits, edit{files: []string{"net/" + file + ".go"}, pattern: `fd\.pfd\.(` + methods + `)\(`, with: "fd.simPoller().${1}("}.everywhere())
	}
	return edits
}

func nameHooks() []edit {
	const lookup, interfaces = "net/lookup.go", "net/interface.go"
	inside := func(results string) string { return "if simrt.SimInside() { return " + results + " }" }
	lookupPort := "goLookupPort"
	if runtime.GOOS == "windows" { // which has no /etc/services, nor the function that reads it
		lookupPort = "lookupPortMap"
	}
	return []edit{
		before(lookup, "return r.lookupHost(ctx, host)", inside("simLookupHost(host)")),
		before(lookup, "resolverFunc := r.lookupIP", inside("simLookupIP(host, trace)")),
		replace(lookup, "port, err = r.lookupPort(ctx, network, service)",
			"if simrt.SimInside() { port, err = "+lookupPort+"(network, service) } else { ${0} }"),
		atStart(lookup, "(r *Resolver) LookupAddr", inside("simLookupAddr(addr)")),
		atStart(lookup, "(r *Resolver) LookupCNAME", inside("simLookupCNAME(host)")),
		atStart(lookup, "(r *Resolver) LookupSRV", inside(`"", nil, simNoSuchHost(name)`)),
		atStartOfMatch(lookup, `(?:\(r \*Resolver\) )?Lookup(?:MX|NS|TXT)`, inside("nil, simNoSuchHost(name)")).everywhere(),

		edit{files: []string{interfaces}, pattern: `= interface(\w*Table)\(`, with: "= simInterface${1}("}.everywhere(),
		atStart(interfaces, "(zc *ipv6ZoneCache) update", inside("false")),
		atStart("os/sys.go", "Hostname", inside("simrt.SimExchange(simrt.SimHostname, nil, nil).(string), nil")),
	}
}

// netGlobalHooks keep what the network's packages hold in globals from outliving a process.
func netGlobalHooks() []edit {
	const transport, mux, rpc, gob = "net/http/transport.go", "net/http/server.go", "net/rpc/server.go", "encoding/gob/type.go"
	rename := func(pattern, with string) edit {
		return edit{files: []string{gob}, pattern: pattern, with: with}.everywhere()
	}
	return []edit{
		after(transport, "type Transport struct {\n\tidleMu       sync.Mutex", "simOwner simOwner"),
		atStartOfMatch(transport, `\(t \*Transport\) (?:roundTrip|CloseIdleConnections|CancelRequest)`, "t = t.simOwn()").everywhere(),
		atStart(transport, "ProxyFromEnvironment", "if simrt.SimInside() { return nil, nil }"),
		atStartOfMatch(mux, `\(mux \*ServeMux\) (?:registerErr|findHandler)`, "mux = mux.simOwn()").everywhere(),
		atStartOfMatch(rpc, `\(server \*Server\) (?:register|ServeCodec|ServeRequest|HandleHTTP)`, "server = server.simOwn()").everywhere(),

		rename(`\btypes(\[rt\]|, rt\))`, "simTypes()${1}"),
		rename(`\bidToTypeSlice( =|[\[),])`, "(*simIDs())${1}"),
		rename(regexp.QuoteMeta("typeInfoMap.")+`(Load|Store)`, "simInfos().${1}"),
		after(gob, "typeInfoMapInit = nil", "simKeepBuiltins()"),
	}
}
