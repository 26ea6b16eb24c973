import { EventEmitter, once } from "node:events";
import { BatchSigner, sameTokens, type SignedBatch, verifyBatch } from "../chain/batch.js";
import { LedgerQueries } from "../chain/ledger/queries.js";
import { PACES } from "../chain/ledger/paces.js";
import type { ReplicatedLedger } from "../chain/ledger/replicated.js";
import type { Rejection } from "../chain/ledger/submissions.js";
import { MAX_TRANSACTION_ENTRIES } from "../chain/ledger/transaction.js";
import type { Log } from "../chain/log.js";
import { maySign } from "../chain/members.js";
import { orRefusal, type Refusal, Refused } from "../chain/refusal.js";
import type { NodeGroup } from "./node-group.js";
import type { RsctNode } from "./node.js";
import type { Outbox, Queued } from "./outbox.js";

const LOOK_AGAIN_MS = 200;
/** The batch's tokens are sound, and can be signed again under another key or number. */
const CURABLE: readonly Refusal[] = ["retired-key", "conflict"];

interface Parcel {
  readonly queued: Queued;
  readonly bytes: Uint8Array;
}

export interface CourierOptions {
  readonly group: NodeGroup;
  readonly ledger: ReplicatedLedger;
  readonly log: Log;
  readonly onFailure: (error: unknown) => void;
}

/**
 * Takes batches from the outbox to the ledger, in order, a few transactions at a time. It sends
 * nothing until it has every block: a node that was restored from a backup has numbered its
 * batches wrongly, and would otherwise hand out proof against itself.
 */
export class Courier {
  private readonly events = new EventEmitter();
  private readonly timer = setInterval(() => this.wake(), LOOK_AGAIN_MS);
  private readonly done: Promise<void>;
  private readonly flights = new Set<Promise<void>>();
  /** Ends all flights. What they carried is looked at anew, as after a restart. */
  private round = new AbortController();
  private readonly sentUpTo = new Map<string, number>();
  private readonly queries: LedgerQueries;
  private lastSentPlace = 0;
  /** What was queued before we had every block may hold tokens that are committed already. */
  private doubtfulUpTo: number | undefined;
  private hasNews = false;
  private closed = false;

  constructor(
    private readonly outbox: Outbox,
    private readonly options: CourierOptions,
  ) {
    this.queries = new LedgerQueries(options.ledger.store, options.group.members);
    this.done = this.run().catch(options.onFailure);
  }

  /** Resolves once the batches are on disk. */
  async submit(batches: readonly SignedBatch[]): Promise<void> {
    const names = new Map(
      [...this.options.group.byName].map(([name, node]) => [node.signer.key.publicKey, name]),
    );
    await this.outbox.add(batches.map((batch) => [names.get(batch.signer) ?? "", batch]));
    const { ledger } = this.options;
    if (ledger.contact.isInTouch) for (const batch of batches) ledger.expect(batch);
    this.wake();
  }

  async close(): Promise<void> {
    this.closed = true;
    clearInterval(this.timer);
    this.wake();
    await this.done;
    this.round.abort();
    await Promise.all(this.flights);
  }

  private wake(): void {
    this.hasNews = true;
    this.events.emit("news");
  }

  private async run(): Promise<void> {
    const { ledger } = this.options;
    while (!this.closed) {
      this.hasNews = false;
      if (this.round.signal.aborted) await this.startOver();
      const hasRoom = this.flights.size < PACES[ledger.engine].transactions;
      const parcels = hasRoom && ledger.contact.isInTouch ? await this.gather() : [];
      if (parcels.length > 0) this.dispatch(parcels);
      else await this.news();
    }
  }

  private async news(): Promise<void> {
    if (!this.hasNews) await once(this.events, "news");
  }

  private async startOver(): Promise<void> {
    await Promise.all(this.flights);
    this.sentUpTo.clear();
    [this.round, this.lastSentPlace] = [new AbortController(), 0];
  }

  /** The next batches that fit in one transaction. */
  private async gather(): Promise<Parcel[]> {
    const parcels: Parcel[] = [];
    this.doubtfulUpTo ??= this.outbox.lastPlace;
    let room = PACES[this.options.ledger.engine].bytes;
    for (const queued of this.outbox.all()) {
      if (queued.place <= this.lastSentPlace) continue;
      const isFull = parcels.length === MAX_TRANSACTION_ENTRIES || queued.size > room;
      if (this.closed || (parcels.length > 0 && isFull)) break;
      const parcel = await this.prepare(queued);
      if (parcel === "wait") break;
      if (parcel === "gone") continue;
      parcels.push(parcel);
      room -= queued.size;
      this.sentUpTo.set(parcel.queued.signer, parcel.queued.number);
      this.lastSentPlace = queued.place;
    }
    return parcels;
  }

  private async prepare(queued: Queued): Promise<Parcel | "gone" | "wait"> {
    const { group, ledger } = this.options;
    const { signer, number, name } = queued;
    const bytes = await this.outbox.read(queued);
    if (!bytes) return "gone";
    const repeats = queued.place <= (this.doubtfulUpTo ?? 0) && (await this.repeatsTokens(bytes));
    const committed =
      number <= ledger.store.lastNumberOf(signer) && (await ledger.store.batch(signer, number));
    if (committed && sameTokens(committed, bytes)) {
      await this.outbox.remove([queued]);
      return "gone";
    }
    const owner = group.members.ownerOf(signer);
    if (!repeats && owner && maySign(owner, number) && number === this.nextNumberOf(signer)) {
      // One that we sent before a loss of data may still be in the mempools.
      const isFree = sameTokens(ledger.pendingBatch(signer, number) ?? bytes, bytes);
      return isFree ? { queued, bytes } : "wait";
    }
    const node = group.byName.get(name);
    if (!node) return this.setAside(queued, `put node ${name} back in the settings to send them`);
    // Earlier batches may be about to be refused too, and must keep their place in the order.
    if (this.flights.size > 0 || this.round.signal.aborted) return "wait";
    const key = node.signer.key.publicKey;
    const isFree = group.members.isActive(key) && !ledger.pendingBatch(key, this.nextNumberOf(key));
    return isFree ? this.signAgain({ queued, bytes }, node) : "wait";
  }

  private async repeatsTokens(bytes: Uint8Array): Promise<boolean> {
    const batch = orRefusal(() => verifyBatch(bytes));
    return batch instanceof Refused || (await this.queries.committed(batch.tokens)).size > 0;
  }

  private nextNumberOf(signer: string): number {
    const committed = this.options.ledger.store.lastNumberOf(signer);
    return Math.max(committed, this.sentUpTo.get(signer) ?? 0) + 1;
  }

  /** The same tokens under the node's present key and its next number. */
  private async signAgain({ queued, bytes }: Parcel, node: RsctNode): Promise<Parcel | "gone"> {
    const { store } = this.options.ledger;
    const old = orRefusal(() => verifyBatch(bytes));
    if (old instanceof Refused) return this.setAside(queued, old.message);
    const { key } = node.signer;
    const committed = await this.queries.committed(old.tokens);
    const [batch] = new BatchSigner(store.network, key, this.nextNumberOf(key.publicKey) - 1).sign(
      old.tokens.filter((token) => !committed.has(token.key)),
    );
    if (!batch) await this.outbox.remove([queued]);
    const parcel = batch && {
      queued: await this.outbox.replace(queued, batch),
      bytes: batch.bytes,
    };
    // The node's next batches then have the right numbers from the start.
    const last = store.lastNumberOf(key.publicKey) + this.outbox.countOf(queued.name);
    if (node.signer.key === key) node.signer = new BatchSigner(store.network, key, last);
    return parcel ?? "gone";
  }

  private setAside(queued: Queued, cause: string): "gone" {
    const { count, name } = queued;
    this.options.log.warn(`${count} tokens of ${name} are set aside in the outbox: ${cause}`);
    this.outbox.setAside(queued);
    return "gone";
  }

  private dispatch(parcels: readonly Parcel[]): void {
    const { ledger, onFailure } = this.options;
    const { signal } = this.round;
    if (signal.aborted) return;
    const entries = parcels.map(({ bytes }) => bytes);
    const flight = ledger
      .send(entries, signal)
      .then((rejection) => this.land(parcels, rejection))
      .catch((error: unknown) => (error === signal.reason ? undefined : onFailure(error)))
      .finally(() => {
        this.flights.delete(flight);
        this.wake();
      });
    this.flights.add(flight);
  }

  private async land(parcels: readonly Parcel[], rejection: Rejection | null): Promise<void> {
    if (!rejection) return this.outbox.remove(parcels.map(({ queued }) => queued));
    this.round.abort();
    const { entry, refused } = rejection;
    const parcel = parcels.find(({ bytes }) => bytes === entry);
    if (parcel && !CURABLE.includes(refused.reason)) this.setAside(parcel.queued, refused.message);
  }
}
