// ABCI over a socket: each message is an unsigned varint length, then protobuf.
import { createServer, type Server, type Socket } from "node:net";
import { Request, Response } from "cosmjs-types/tendermint/abci/types";
import { ByteReader, ByteWriter, FormatError } from "../../../bgp/bytes.js";
import { MAX_BLOCK_BYTES } from "../block.js";

/** The largest request is a block with its votes. */
export const MAX_FRAME_BYTES = 2 * MAX_BLOCK_BYTES;
const MAX_LENGTH_BYTES = 5;

export type AbciAnswer = Parameters<typeof Response.fromPartial<object>>[0];

/** Cuts a stream into frames. */
export class FrameReader {
  private chunks: Buffer[] = [];
  private size = 0;
  private needed = 1;

  *push(chunk: Buffer): Generator<Uint8Array> {
    this.chunks.push(chunk);
    this.size += chunk.length;
    if (this.size < this.needed) return;
    let data = this.chunks.length === 1 ? chunk : Buffer.concat(this.chunks);
    for (;;) {
      const head = data.subarray(0, MAX_LENGTH_BYTES);
      this.needed = data.length + 1;
      if (head.length < MAX_LENGTH_BYTES && head.every((byte) => byte >= 0x80)) break;
      const reader = new ByteReader(data, "ABCI frame");
      const length = reader.varint(MAX_FRAME_BYTES, "the length");
      this.needed = reader.offset + length;
      if (data.length < this.needed) break;
      yield reader.bytes(length);
      data = data.subarray(reader.offset);
    }
    [this.chunks, this.size] = [data.length > 0 ? [data] : [], data.length];
  }
}

function decodeRequest(frame: Uint8Array): Request {
  try {
    return Request.decode(frame);
  } catch {
    throw new FormatError("ABCI frame: it is not a request");
  }
}

export interface AbciHandlers {
  answer(request: Request): Promise<AbciAnswer>;
  /** A FormatError is the connection's fault. Any other means that we cannot go on. */
  onError(error: unknown): void;
}

/** The engine opens four connections. On each, requests are answered in their order. */
export class AbciServer {
  readonly server: Server;
  private readonly connections = new Map<Socket, Promise<void>>();

  constructor(private readonly handlers: AbciHandlers) {
    this.server = createServer({ noDelay: true }, (socket) => {
      socket.on("error", () => socket.destroy());
      const served = this.serve(socket).finally(() => this.connections.delete(socket));
      this.connections.set(socket, served);
    });
    this.server.maxConnections = 16;
  }

  /** Ends the connections, and waits for the requests that are under way. */
  async hangUp(): Promise<void> {
    for (const socket of this.connections.keys()) socket.destroy();
    await Promise.all(this.connections.values());
  }

  async close(): Promise<void> {
    this.server.close();
    await this.hangUp();
  }

  private async serve(socket: Socket): Promise<void> {
    const frames = new FrameReader();
    const chunks = socket[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
    try {
      for (;;) {
        // A broken connection ends the engine, which its supervisor notices.
        const chunk = (await chunks.next().catch(() => undefined))?.value;
        if (!chunk) return;
        const answers = new ByteWriter();
        for (const frame of frames.push(chunk)) {
          const answer = await this.handlers.answer(decodeRequest(frame));
          const bytes = Response.encode(Response.fromPartial(answer)).finish();
          answers.varint(bytes.length).bytes(bytes);
        }
        if (answers.length > 0) await new Promise((sent) => socket.write(answers.view(), sent));
      }
    } catch (error) {
      this.handlers.onError(error);
    } finally {
      socket.destroy();
    }
  }
}
