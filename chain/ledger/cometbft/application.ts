import type {
  Request,
  RequestFinalizeBlock,
  ValidatorUpdate,
} from "cosmjs-types/tendermint/abci/types";
import { FormatError, fromHex } from "../../../bgp/bytes.js";
import { Consortium } from "../../consortium/consortium.js";
import { VOTING_POWER } from "../../consortium/genesis.js";
import { type Refused, REFUSALS } from "../../refusal.js";
import { type Micros, SECOND } from "../../time.js";
import type { Decision, ReplicatedLedger } from "../replicated.js";
import type { AbciAnswer } from "./abci-server.js";

/** Our ABCI 2.0 application. It holds no rules of its own: those are the ledger's. */
export class Application {
  private finalized: { decision: Decision; height: number; time: Micros } | null = null;

  constructor(
    private readonly ledger: ReplicatedLedger,
    private readonly isWelcome: (peerId: string) => boolean,
  ) {}

  async answer(request: Request): Promise<AbciAnswer> {
    const { query, checkTx, finalizeBlock } = request;
    if (checkTx) return { checkTx: checkResult(await this.ledger.check(checkTx.tx)) };
    if (finalizeBlock) return this.finalize(finalizeBlock);
    if (request.commit) return this.commit();
    if (request.info) return this.info();
    if (request.initChain) return { initChain: { appHash: fromHex(this.ledger.store.network) } };
    if (query) return { query: { code: this.allows(query.path) ? 0 : 1 } };
    throw new FormatError("ABCI frame: a request that our settings of the engine rule out");
  }

  /** The engine replays every block after this height. */
  private async info(): Promise<AbciAnswer> {
    await this.ledger.settled();
    const { engineHeight, store } = this.ledger;
    const lastBlockAppHash = fromHex(store.head.hash);
    return { info: { data: "rsct", lastBlockHeight: BigInt(engineHeight), lastBlockAppHash } };
  }

  /** With `filter_peers`, the engine asks about each peer's address and then about its id. */
  private allows(path: string): boolean {
    const [, id] = /^\/p2p\/filter\/id\/(.*)$/.exec(path) ?? [];
    return id === undefined ? path.startsWith("/p2p/filter/addr/") : this.isWelcome(id);
  }

  private async finalize({ txs, height, time }: RequestFinalizeBlock): Promise<AbciAnswer> {
    const decision = await this.ledger.decide(txs);
    this.finalized = { decision, height: Number(height), time: Number(time.seconds) * SECOND };
    // Codes are hashed into the next block, so here they say no more than yes or no.
    const txResults = decision.refusals.map((refused) => ({ code: refused ? 1 : 0 }));
    // An empty block leaves the hash as it was, which lets an idle network rest.
    const appHash = fromHex(decision.hash);
    return { finalizeBlock: { txResults, appHash, validatorUpdates: this.updatesBy(decision) } };
  }

  private updatesBy({ admitted: { after } }: Decision): ValidatorUpdate[] {
    const before = this.ledger.roster;
    if (!after || !(before instanceof Consortium)) return [];
    const onlyIn = (a: Consortium, b: Consortium, power: number): ValidatorUpdate[] =>
      a.seats
        .filter(({ as, engine }) => b.seatOf(as)?.engine.key !== engine.key)
        .map(({ engine }) => ({ pubKey: { ed25519: fromHex(engine.key) }, power: BigInt(power) }));
    return [...onlyIn(before, after, 0), ...onlyIn(after, before, VOTING_POWER)];
  }

  private async commit(): Promise<AbciAnswer> {
    const { finalized, ledger } = this;
    if (!finalized) throw new FormatError("ABCI frame: Commit came before FinalizeBlock");
    this.finalized = null;
    await ledger.commit(finalized.decision, finalized.height);
    // A block's time is that of the votes for the one before. It can show that we are still level,
    // but not that we have become so: by a slow clock, old blocks look new.
    if (ledger.contact.isInTouch) ledger.contact.confirm(finalized.time);
    return { commit: {} };
  }
}

function checkResult(refused: Refused | null): { code: number; log?: string; codespace?: string } {
  if (!refused) return { code: 0 };
  const { reason, message } = refused;
  return { code: REFUSALS.indexOf(reason) + 1, codespace: reason, log: message };
}
