// Writes BGP and BMP messages from the RFCs, with none of the product's code, for the cases that
// no real router will produce on request.
import { isIPv4 } from "node:net";

export const bytes = (...parts) =>
  Buffer.concat(parts.flat(Infinity).map((p) => (typeof p === "number" ? Buffer.of(p) : p)));
export const u16 = (n) => bytes(n >> 8, n & 255);
export const u32 = (n) => bytes(u16(n >>> 16), u16(n & 0xffff));

function address(text) {
  if (isIPv4(text)) return bytes(text.split(".").map(Number));
  const [head, tail = []] = text.split("::").map((half) => (half ? half.split(":") : []));
  const groups = [...head, ...Array(8 - head.length - tail.length).fill("0"), ...tail];
  return bytes(groups.map((group) => u16(parseInt(group, 16))));
}

export function nlri(prefix, pathId) {
  const [text, length] = prefix.split("/");
  return bytes(
    pathId === undefined ? [] : u32(pathId),
    Number(length),
    address(text).subarray(0, Math.ceil(length / 8)),
  );
}

export const message = (type, body = bytes()) =>
  bytes(Buffer.alloc(16, 255), u16(19 + body.length), type, body);
export const keepalive = message(4);
export const attribute = (type, value) => bytes(0x50, type, u16(value.length), value);
export const segment = (type, ases, width = 4) =>
  bytes(type, ases.length, ases.map(width === 4 ? u32 : u16));

export function open(as, { holdTime = 90, version = 4, capabilities = [] } = {}) {
  const list = bytes(65, 4, u32(as), capabilities);
  const fixed = bytes(version, u16(as > 0xffff ? 23456 : as), u16(holdTime), u32(1));
  return message(1, bytes(fixed, list.length + 2, 2, list.length, list));
}

export function updateBody({
  announce = [],
  withdraw = [],
  path,
  localPref,
  pathId,
  attributes = [],
}) {
  const of = (prefixes, v6) =>
    bytes(prefixes.filter((p) => p.includes(":") === v6).map((p) => nlri(p, pathId)));
  const [reach, unreach] = [of(announce, true), of(withdraw, true)];
  const all = bytes(
    path ? attribute(2, path.length > 0 ? segment(2, path) : bytes()) : [],
    localPref === undefined ? [] : attribute(5, u32(localPref)),
    reach.length > 0 ? attribute(14, bytes(u16(2), 1, 16, address("2001:db8::1"), 0, reach)) : [],
    unreach.length > 0 ? attribute(15, bytes(u16(2), 1, unreach)) : [],
    attributes,
  );
  const withdrawn = of(withdraw, false);
  return bytes(u16(withdrawn.length), withdrawn, u16(all.length), all, of(announce, false));
}

export const update = (fields) => message(2, updateBody(fields));
export const endOfRib = [update({}), update({ attributes: [attribute(15, bytes(u16(2), 1))] })];

export const bmpMessage = (type, body = bytes()) => bytes(3, u32(6 + body.length), type, body);
export const initiation = bmpMessage(4);

export function peerHeader({ as, address: ip = `10.0.0.${as % 250}`, type = 0, flags = 0x40 }) {
  const family = isIPv4(ip) ? 0 : 0x80;
  const padded = bytes(Buffer.alloc(family ? 0 : 12), address(ip));
  return bytes(type, flags | family, Buffer.alloc(8), padded, u32(as), u32(1), Buffer.alloc(8));
}

export const locRib = (as) => ({ as, address: "0.0.0.0", type: 3, flags: 0 });
export const monitoring = (peer, bgp) => bmpMessage(0, bytes(peerHeader(peer), bgp));
export const peerDown = (peer, reason = 4) => bmpMessage(2, bytes(peerHeader(peer), reason));
export const peerUp = (peer, opens = [open(65001), open(peer.as)]) =>
  bmpMessage(3, bytes(peerHeader(peer), Buffer.alloc(20), opens));
