package simnet

import (
	"net/netip"
	"slices"
	"strings"
	"syscall"
)

// firstEphemeral begins the ports that are handed out when none is asked for.
const firstEphemeral = 49152

var loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// addressOf gives host 3 the address 10.0.0.3. Host 0 comes last in the range instead.
func addressOf(host int) netip.Addr {
	if host == 0 {
		return netip.AddrFrom4([4]byte{10, 255, 255, 254})
	}
	return netip.AddrFrom4([4]byte{10, byte(host >> 16), byte(host >> 8), byte(host)})
}

// hostAt is the inverse of addressOf.
func (n *Network) hostAt(ip netip.Addr) (host int, ok bool) {
	if !ip.Is4() {
		return 0, false
	}
	if b := ip.As4(); ip != addressOf(0) {
		host = int(b[1])<<16 | int(b[2])<<8 | int(b[3])
	}
	if ip != addressOf(host) || host >= n.world.Hosts() {
		return 0, false
	}
	_, ok, _ = n.world.Host(host)
	return host, ok
}

// lookup returns the addresses of the hosts with a name, the caller's own first. The dead
// count only if none is alive, so that a successor takes over the name.
func (n *Network) lookup(caller int, name string) []byte {
	if name == "" {
		return addressOf(caller).AsSlice()
	}
	if name = strings.TrimSuffix(name, "."); strings.EqualFold(name, "localhost") {
		return loopback.AsSlice()
	}
	var living, dead []byte
	for host := range n.world.Hosts() {
		switch own, exists, alive := n.world.Host(host); {
		case !exists || !strings.EqualFold(own, name):
		case host == caller:
			living = append(addressOf(host).AsSlice(), living...)
		case alive:
			living = append(living, addressOf(host).AsSlice()...)
		default:
			dead = append(dead, addressOf(host).AsSlice()...)
		}
	}
	if living == nil {
		return dead
	}
	return living
}

func (n *Network) nameOf(ip netip.Addr) (name string) {
	if ip.IsLoopback() {
		return "localhost"
	}
	if host, ok := n.hostAt(ip); ok {
		name, _, _ = n.world.Host(host)
	}
	return name
}

// covers reports whether a socket bound to one address takes traffic for another.
func covers(bound, ip netip.Addr) bool {
	return bound == ip || bound.IsUnspecified() && (bound.Is6() || ip.Is4())
}

// bind checks a local address, and gives it a port if it has none.
func (n *Network) bind(hostNumber int, local netip.AddrPort) (netip.AddrPort, error) {
	h, ip := n.host(hostNumber), local.Addr()
	if !ip.IsUnspecified() && !ip.IsLoopback() && ip != addressOf(hostNumber) {
		return local, syscall.EADDRNOTAVAIL
	}
	// As with SO_REUSEADDR, a connection that a listener made does not keep another off its port.
	taken := func(port uint16) bool {
		return slices.ContainsFunc(h.open, func(s *Socket) bool {
			return s.local.Port() == port && !s.accepted && (covers(s.local.Addr(), ip) || covers(ip, s.local.Addr()))
		})
	}
	if local.Port() != 0 {
		if taken(local.Port()) {
			return local, syscall.EADDRINUSE
		}
		return local, nil
	}
	for range 1<<16 - firstEphemeral {
		if h.lastPort = max(h.lastPort+1, firstEphemeral); !taken(h.lastPort) {
			return netip.AddrPortFrom(ip, h.lastPort), nil
		}
	}
	return local, syscall.EADDRNOTAVAIL
}
