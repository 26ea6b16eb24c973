# The router of AS3. It forwards nothing, so it needs no zebra and no privilege.
set -e
rm -f /tmp/bgpd.pid
: >/tmp/vtysh.conf
/usr/lib/frr/bgpd -M bmp --no_zebra --skip_runas -P 0 -f /etc/rsct/bgpd.conf -i /tmp/bgpd.pid --vty_socket /tmp &
vty() { vtysh --vty_socket /tmp --config_dir /tmp -d bgpd "$@"; }
established() { vty -c 'show bgp ipv4 unicast summary json' 2>&1 | grep -c '"state": *"Established"'; }
until [ "$(established)" -ge 4 ]; do kill -0 $!; sleep 1; done
# The other routers' sessions come up at about the same time.
sleep 3
wait
