// The only file that loads bigchaindb-driver. It is imported when that engine is chosen.
import { hash, randomBytes } from "node:crypto";
import driver from "bigchaindb-driver";
import { z } from "zod";
import { FormatError, fromHex, messageOf } from "../../../bgp/bytes.js";
import { keyFromSeed } from "../../keys.js";
import { parseJson, parseWith } from "../../schema.js";

const POST_TIMEOUT_MS = 5000;
const READ_TIMEOUT_MS = 60_000;
/** Tendermint's largest block is 100 MiB. */
const MAX_BLOCK_BYTES = 128 * 1024 * 1024;

const blockSchema = z.object({ height: z.int(), transactions: z.array(z.unknown()) });
const oursSchema = z.object({
  operation: z.literal("CREATE"),
  asset: z.object({ data: z.object({ network: z.string(), rsct: z.string() }) }),
});

/** One network's transactions on one BigchainDB server. */
export class BigchainClient {
  private readonly api: string;
  // Any well-signed CREATE commits. What counts is the signature of each batch inside it.
  private readonly key = keyFromSeed(randomBytes(32));
  private readonly owner = new driver.Ed25519Keypair(Buffer.from(this.key.seed())).publicKey;

  /** @param url The server, with or without `/api/v1`. */
  constructor(
    url: string,
    private readonly network: string,
  ) {
    this.api = `${url.replace(/(\/api\/v1)?\/*$/, "")}/api/v1/`;
  }

  /** Resolves once the transaction is in the mempool, as the asset of a CREATE. */
  async post(transaction: Uint8Array): Promise<void> {
    const { Transaction, Connection } = driver;
    // One string: other JSON values do not all hash alike in JavaScript and Python.
    const asset = { network: this.network, rsct: Buffer.from(transaction).toString("base64") };
    const output = Transaction.makeOutput(Transaction.makeEd25519Condition(this.owner));
    const create = Transaction.makeCreateTransaction(
      asset,
      { application: "RSCTchain" },
      [output],
      this.owner,
    );
    const signed = Transaction.delegateSignTransaction(create, (text) => this.fulfil(text));
    // A connection spends its timeout once and for all, so each request gets a new one.
    await new Connection(this.api, {}, POST_TIMEOUT_MS).postTransactionSync(signed);
  }

  /** Our network's transactions in a block, in no order; null past the last block. */
  async transactionsAt(height: number, signal: AbortSignal): Promise<Uint8Array[] | null> {
    let block = await this.block(height, signal);
    // The server calls a block empty if it is stored between its two look-ups.
    if (block?.length === 0) block = await this.block(height, signal);
    return (
      block?.flatMap((transaction) => {
        const data = oursSchema.safeParse(transaction).data?.asset.data;
        return data?.network === this.network ? [Buffer.from(data.rsct, "base64")] : [];
      }) ?? null
    );
  }

  /** The driver signs with tweetnacl, which is seventy times slower. */
  private fulfil(text: string): string {
    const signature = this.key.sign(hash("sha3-256", text, "buffer"));
    // draft-thomas-crypto-conditions-03 §8.5: an Ed25519 fulfilment in DER.
    const parts = [fromHex(`a4648020${this.key.publicKey}8140`), signature];
    return Buffer.concat(parts).toString("base64url");
  }

  /** Not through the driver, whose requests can be neither cancelled nor bounded in size. */
  private async block(height: number, stop: AbortSignal): Promise<unknown[] | null> {
    const request = new AbortController();
    const cancel = (): void => request.abort(new Error("it did not answer in time"));
    const timer = setTimeout(cancel, READ_TIMEOUT_MS);
    stop.addEventListener("abort", cancel);
    try {
      const { signal } = request;
      const response = await fetch(`${this.api}blocks/${height}`, { signal, redirect: "error" });
      const text = await textOf(response);
      if (response.status === 404 && /"status": ?404/.test(text)) return null;
      if (!response.ok) throw new Error(`it answered ${response.status} to ${response.url}`);
      const block = parseWith(blockSchema, parseJson(text));
      if (block.height === height) return block.transactions;
      throw new FormatError(`it sent block ${block.height} for block ${height}`);
    } catch (error) {
      throw new Error(messageOf(error instanceof Error ? (error.cause ?? error) : error), {
        cause: error,
      });
    } finally {
      clearTimeout(timer);
      stop.removeEventListener("abort", cancel);
    }
  }
}

async function textOf({ body }: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    if ((size += chunk.length) > MAX_BLOCK_BYTES) {
      throw new FormatError(`a block is above the limit of ${MAX_BLOCK_BYTES} bytes`);
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}
