// What collectors write, built apart from the product's readers. Times count from T0.
import { bytes, attribute, nlri, segment, u16, u32, update } from "./wire.js";
import { T0 } from "./consortium.js";

const addressOf = (as) => `10.0.${as >> 8}.${as & 255}`;
const octets = (as) => [10, 0, as >> 8, as & 255];

/** A route's news. With no path it is a withdrawal. */
export const news = (time, peer, prefix, path = null) => ({ time, peer, prefix, path });
export const inTable = (peer, prefix, path) => ({ time: 0, peer, prefix, path, isTable: true });

export function textLine({ time, peer, prefix, path, isTable }) {
  const head = [isTable ? "TABLE_DUMP2" : "BGP4MP", T0 + time, isTable ? "B" : path ? "A" : "W"];
  return [...head, addressOf(peer), peer, prefix, ...(path ? [path.join(" "), "IGP"] : [])].join(
    "|",
  );
}

export const stateLine = (time, peer, from, to) =>
  `BGP4MP|${T0 + time}|STATE|${addressOf(peer)}|${peer}|${from}|${to}`;

export function risMessage({ time, peer, prefix, path }) {
  const routes = path
    ? { path, announcements: [{ next_hop: "::1", prefixes: [prefix] }] }
    : { withdrawals: [prefix] };
  const data = { timestamp: T0 + time, peer: addressOf(peer), peer_asn: `${peer}`, type: "UPDATE" };
  return JSON.stringify({ type: "ris_message", data: { ...data, ...routes } });
}

export const mrtRecord = (time, type, subtype, body) =>
  bytes(u32(T0 + time), u16(type), u16(subtype), u32(body.length), body);

export const mrtMessage = (time, peer, message, subtype = 4) =>
  mrtRecord(
    time,
    16,
    subtype,
    bytes(u32(peer), u32(1), u16(0), u16(1), octets(peer), octets(1), message),
  );

export const mrtUpdate = ({ time, peer, prefix, path }) =>
  mrtMessage(time, peer, update(path ? { announce: [prefix], path } : { withdraw: [prefix] }));

/** TABLE_DUMP_V2, with a record for each entry. */
export function mrtTable(entries) {
  const peers = [...new Set(entries.map(({ peer }) => peer))];
  const index = peers.map((as) => [2, u32(as), octets(as), u32(as)]);
  return bytes(
    mrtRecord(0, 13, 1, bytes(u32(1), u16(0), u16(peers.length), index)),
    entries.map(({ peer, prefix, path }, i) => {
      const attributes = attribute(2, segment(2, path));
      const entry = [u16(peers.indexOf(peer)), u32(0), u16(attributes.length), attributes];
      return mrtRecord(
        0,
        13,
        prefix.includes(":") ? 4 : 2,
        bytes(u32(i), nlri(prefix), u16(1), entry),
      );
    }),
  );
}

export const PEERS = [11, 12, 13];
export const MOVED = ["192.0.2.0/24", "2001:db8::/32"];
const STAYING = "198.51.100.0/24";

/** AS1 loses its link to AS2 at 600 s and has it again at 1,800 s. Its own prefix stays put. */
export const CUT = {
  table: PEERS.flatMap((peer) => [
    ...MOVED.map((prefix) => inTable(peer, prefix, [peer, 1, 2, 3])),
    inTable(peer, STAYING, [peer, 1]),
    inTable(peer, "203.0.113.0/24", [peer, 4, 2, 3]),
  ]),
  updates: [
    [600, [4, 2, 3]],
    [1800, [1, 2, 3]],
  ].flatMap(([time, tail]) =>
    PEERS.flatMap((peer, i) =>
      MOVED.map((prefix) => news(time + i, peer, prefix, [peer, ...tail])),
    ),
  ),
};
