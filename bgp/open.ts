import type { Family } from "./address.js";
import { AS_TRANS } from "./as-number.js";
import { ByteReader, ByteWriter } from "./bytes.js";
import { encodeMessage, MessageType, Notification, SessionError } from "./message.js";
import { unicastFamily } from "./nlri.js";

const CAPABILITIES = 2;
const MULTIPROTOCOL = 1;
const EXTENDED_NEXT_HOP = 5;
const GRACEFUL_RESTART = 64;
const FOUR_BYTE_AS = 65;
const ADD_PATH = 69;

export interface Open {
  readonly as: number;
  /** Seconds. */
  readonly holdTime: number;
  readonly id: number;
  readonly fourByteAs: boolean;
  /** RFC 7911: the families for which the speaker offers to send, or to receive, path ids. */
  readonly sendsPathIds: readonly Family[];
  readonly receivesPathIds: readonly Family[];
}

export function decodeOpen(body: Uint8Array): Open {
  const reader = new ByteReader(body, "OPEN");
  const version = reader.u8();
  if (version !== 4) {
    const message = `OPEN: expected BGP version 4, found ${version}`;
    throw new SessionError(Notification.badVersion, message, Uint8Array.of(0, 4));
  }
  const open = {
    as: reader.u16(),
    holdTime: reader.u16(),
    id: reader.u32(),
    fourByteAs: false,
    sendsPathIds: [] as Family[],
    receivesPathIds: [] as Family[],
  };
  for (const [code, value] of capabilities(reader)) {
    if (code === FOUR_BYTE_AS) [open.as, open.fourByteAs] = [value.u32(), true];
    while (code === ADD_PATH && value.remaining > 0) {
      const family = unicastFamily(value.u16(), value.u8());
      const direction = value.u8();
      if (family && direction & 1) open.receivesPathIds.push(family);
      if (family && direction & 2) open.sendsPathIds.push(family);
    }
  }
  return open;
}

function* capabilities(reader: ByteReader): Generator<[number, ByteReader]> {
  let size = reader.u8();
  // RFC 9072: a first parameter of type 255 marks lengths of two bytes.
  const extended = size > 0 && reader.data[reader.offset] === 255;
  if (extended) size = reader.uint(3) & 0xffff;
  const parameters = new ByteReader(reader.bytes(size), "OPEN parameters");
  reader.expectEnd();
  while (parameters.remaining > 0) {
    const type = parameters.u8();
    const list = new ByteReader(
      parameters.bytes(parameters.uint(extended ? 2 : 1)),
      "capabilities",
    );
    while (type === CAPABILITIES && list.remaining > 0) {
      const code = list.u8();
      yield [code, new ByteReader(list.bytes(list.u8()), `capability ${code}`)];
    }
  }
}

/** The OPEN of a speaker that only listens, to IPv4 and IPv6 unicast. */
export function encodeOpen({ as, holdTime, id }: Pick<Open, "as" | "holdTime" | "id">): Uint8Array {
  const list = new ByteWriter();
  for (const afi of [1, 2]) list.u8(MULTIPROTOCOL).u8(4).u16(afi).u16(1);
  // RFC 8950: without this, a fabric's IPv4 routes with IPv6 next hops could not be sent to us.
  list.u8(EXTENDED_NEXT_HOP).u8(6).u16(1).u16(1).u16(2);
  // RFC 4724 §3: with no family listed this keeps no routes, but asks for End-of-RIB markers.
  list.u8(GRACEFUL_RESTART).u8(2).u16(0);
  list.u8(FOUR_BYTE_AS).u8(4).u32(as);
  const body = new ByteWriter()
    .u8(4)
    .u16(as > 0xffff ? AS_TRANS : as)
    .u16(holdTime)
    .u32(id);
  body
    .u8(list.length + 2)
    .u8(CAPABILITIES)
    .u8(list.length)
    .bytes(list.view());
  return encodeMessage(MessageType.open, body.view());
}
