import { z } from "zod";
import { canonicalAddress, isLoopback } from "../bgp/address.js";
import { BFT_ENGINES } from "../chain/consortium/genesis.js";
import { addressSchema, splitAddress } from "../chain/consortium/join.js";
import { parsedBy } from "../chain/schema.js";
import { DEFAULT_OUTBOX_BYTES } from "../rsct-node/outbox.js";
import { type Endpoint, parseEndpoint } from "./endpoint.js";

export const ENGINES = ["embedded", ...BFT_ENGINES] as const;
const MIB = 1024 * 1024;

const peer = z
  .string()
  .regex(/^[0-9a-f]{40}@/, "expected ID@HOST:PORT, as rsct member list shows it")
  .transform((text) => ({ id: text.slice(0, 40), address: text.slice(41) }))
  .pipe(z.object({ id: z.string(), address: addressSchema }));

const fields = z.strictObject({
  engine: z.enum(ENGINES, `expected ${ENGINES.join(", ")}`).default("embedded"),
  url: z
    .url({ protocol: /^https?$/, error: "expected a URL such as http://127.0.0.1:9984" })
    .optional(),
  genesis: z.string().min(1).optional(),
  address: addressSchema.optional(),
  listen: z
    .unknown()
    .transform(parsedBy(parseEndpoint))
    .refine((value) => "host" in value && value.port > 0, "the engine needs an address and port")
    .optional(),
  peers: z.array(peer).max(128).optional(),
  outboxMiB: z
    .int()
    .min(1)
    .max(1024 * 1024)
    .optional(),
});

export type LedgerSettings = z.output<typeof fields>;

export const ledgerSchema = fields.superRefine((ledger, context) => {
  const fail = (name: string, message: string): void =>
    context.addIssue({ code: "custom", message, path: [name] });
  const given = Object.keys(ledger).filter((name) => name !== "engine");
  if (ledger.url !== undefined && ledger.engine !== "bigchaindb") {
    fail("url", "only the engine bigchaindb can use a server that runs already");
  } else if (ledger.engine === "embedded") {
    for (const name of given) fail(name, "the embedded engine has no use for this");
  } else if (ledger.genesis === undefined) {
    const needing = given.filter((name) => name === "address" || name === "peers");
    for (const name of needing) fail(name, 'this is for a consortium; name its "genesis" too');
  }
  if (ledger.url !== undefined && /^\w+:\/\/[^/]*@|[?#]/.test(ledger.url)) {
    fail("url", "expected no password and no query in it");
  }
});

export function outboxBytesOf({ outboxMiB }: LedgerSettings): number {
  return outboxMiB === undefined ? DEFAULT_OUTBOX_BYTES : outboxMiB * MIB;
}

/** Where to listen so as to be reached at `address`, which may be a name or behind a NAT. */
export function listenerFor(address: string): Endpoint {
  const { host, port } = splitAddress(address) ?? { host: "", port: 0 };
  if (isLoopback(host)) return { host: canonicalAddress(host) === null ? "127.0.0.1" : host, port };
  return { host: host.includes(":") ? "::" : "0.0.0.0", port };
}
