import { headerOf, type OpenBatch } from "./batch.js";
import { orRefusal, Refused } from "./refusal.js";
import { type Micros, SECOND } from "./time.js";

const MAX_TOKENS = 250_000;
const MAX_BYTES = 24 * 1024 * 1024;
const MAX_PER_SIGNER = 1024;
/** What has not been committed by then is taken never to be. */
const LIFETIME: Micros = 30 * SECOND;

/** Checked batches that are not committed yet. Past the bound the oldest are dropped. */
export class PendingBatches {
  private readonly bySigner = new Map<string, Map<number, OpenBatch>>();
  /** Oldest first. */
  private readonly arrivals = new Map<OpenBatch, Micros>();
  private tokens = 0;
  private bytes = 0;

  get tokenCount(): number {
    return this.tokens;
  }

  /** False if one with its number is here already, or the signer has too many. */
  add(batch: OpenBatch, now: Micros): boolean {
    this.expire(now);
    const ofSigner = this.bySigner.get(batch.signer) ?? new Map<number, OpenBatch>();
    if (ofSigner.has(batch.number) || ofSigner.size >= MAX_PER_SIGNER) return false;
    this.bySigner.set(batch.signer, ofSigner.set(batch.number, batch));
    this.arrivals.set(batch, now);
    this.tokens += batch.count;
    this.bytes += batch.bytes.length;
    return true;
  }

  get(signer: string, number: number): OpenBatch | undefined {
    return this.bySigner.get(signer)?.get(number);
  }

  /** The batch with these very bytes, which spares hashing them again. */
  find(bytes: Uint8Array): OpenBatch | undefined {
    if (this.arrivals.size === 0) return undefined;
    const header = orRefusal(() => headerOf(bytes));
    const batch = header instanceof Refused ? undefined : this.get(header.signer, header.number);
    return batch && Buffer.compare(batch.bytes, bytes) === 0 ? batch : undefined;
  }

  /** In the order of their numbers. */
  of(signer: string): OpenBatch[] {
    return [...(this.bySigner.get(signer)?.values() ?? [])].sort((a, b) => a.number - b.number);
  }

  /** A batch with this number is committed: this one, or a rival. */
  settle(signer: string, number: number): void {
    const ofSigner = this.bySigner.get(signer);
    const batch = ofSigner?.get(number);
    if (!ofSigner || !batch) return;
    ofSigner.delete(number);
    if (ofSigner.size === 0) this.bySigner.delete(signer);
    this.arrivals.delete(batch);
    this.tokens -= batch.count;
    this.bytes -= batch.bytes.length;
  }

  expire(now: Micros): void {
    for (const [{ signer, number }, at] of this.arrivals) {
      if (Math.abs(now - at) <= LIFETIME && this.tokens <= MAX_TOKENS && this.bytes <= MAX_BYTES)
        break;
      this.settle(signer, number);
    }
  }
}
