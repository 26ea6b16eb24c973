import { Consortium, type Roster } from "../../chain/consortium/consortium.js";
import { engineIdOf, type Join } from "../../chain/consortium/join.js";
import { type Keyring, SLOTS } from "../../chain/keyring.js";
import type { StoredKey } from "../../chain/keys.js";

/** Another engine. */
export interface Peer {
  readonly id: string;
  readonly address: string;
}

const peerOf = ({ peer, address }: Join): Peer => ({ id: engineIdOf(peer.key), address });

export const dialString = ({ id, address }: Peer): string => `${id}@${address}`;

/** Whom our engine deals with, as the ledger has it now. With no consortium it runs alone. */
export class Peers {
  /** The others may have committed a rotation that we have not seen committed. */
  triesSuccessor = false;
  private readonly consortium: Consortium | null;

  /** @param extra Named in the settings: a way in when the genesis is out of date. */
  constructor(
    roster: Roster,
    private readonly keyring: Keyring,
    private readonly extra: readonly Peer[],
  ) {
    this.consortium = roster instanceof Consortium ? roster : null;
  }

  /** What our engine names itself with. During a rotation that may be the successor. */
  get key(): StoredKey {
    const { keyring } = this;
    if (!keyring.hasSuccessor(SLOTS.peer)) return keyring.key(SLOTS.peer);
    const next = keyring.successor(SLOTS.peer);
    const isListed = this.consortium?.seats.some(({ peer }) => peer.key === next.publicKey);
    return isListed || this.triesSuccessor ? next : keyring.key(SLOTS.peer);
  }

  get ownId(): string {
    return engineIdOf(this.key.publicKey);
  }

  get genesisValidators(): string[] {
    const founders = this.consortium?.genesis.members.map(({ engine }) => engine.key);
    return founders ?? [this.keyring.key(SLOTS.engine).publicKey];
  }

  /** The ids of those whose votes make blocks. BigchainDB keeps those of the genesis. */
  get voters(): string[] {
    if (!this.consortium) return [this.ownId];
    const { genesis, seats } = this.consortium;
    return (genesis.engine === "cometbft" ? seats : genesis.members).map((seat) => peerOf(seat).id);
  }

  /** Those that we dial, and let in. */
  get others(): Peer[] {
    const { consortium, ownId } = this;
    const founders = consortium?.genesis.engine === "bigchaindb" ? consortium.genesis.members : [];
    const all = [...[...founders, ...(consortium?.seats ?? [])].map(peerOf), ...this.extra];
    return [...new Map(all.map((peer) => [peer.id, peer])).values()].filter(
      ({ id }) => id !== ownId,
    );
  }

  isListedEngineKey(key: string): boolean {
    return this.consortium?.seats.some(({ engine }) => engine.key === key) ?? false;
  }
}
