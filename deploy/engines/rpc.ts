import { once } from "node:events";
import { Agent, type IncomingMessage, request } from "node:http";
import { json } from "node:stream/consumers";
import { z } from "zod";
import { parseWith } from "../../chain/schema.js";

const TIMEOUT_MS = 10_000;

const answerSchema = z.object({
  result: z.unknown().optional(),
  error: z.object({ message: z.string(), data: z.string().optional() }).optional(),
});

export type RpcPlace =
  { readonly socketPath: string } | { readonly host: string; readonly port: number };

/** JSON-RPC to our own CometBFT or Tendermint. Their client libraries take no Unix socket. */
export class Rpc {
  private readonly agent = new Agent({ keepAlive: true, noDelay: true });

  constructor(
    private readonly place: RpcPlace,
    ended: AbortSignal,
  ) {
    ended.addEventListener("abort", () => this.agent.destroy());
  }

  /** Rejects until the port for peers is bound. That comes a moment after the RPC, and may fail. */
  listening(): Promise<unknown> {
    return this.call("net_info", {}, z.object({ listening: z.literal(true) }));
  }

  async call<T>(method: string, params: object, schema: z.ZodType<T>): Promise<T> {
    const outgoing = request({
      ...this.place,
      method: "POST",
      agent: this.agent,
      timeout: TIMEOUT_MS,
    });
    outgoing.on("timeout", () => outgoing.destroy(new Error(`${method} took too long`)));
    // The reader of the answer gets a late error too.
    outgoing.on("error", () => undefined);
    outgoing.end(JSON.stringify({ jsonrpc: "2.0", id: "rsct", method, params }));
    const [response] = (await once(outgoing, "response")) as [IncomingMessage];
    const { result, error } = parseWith(answerSchema, await json(response));
    if (error) throw new Error(`${method}: ${error.data ?? error.message}`);
    return parseWith(schema, result);
  }
}
