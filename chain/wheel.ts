import { type Hops, nextAs, samePath, withoutPrepends } from "../bgp/path.js";
import { passesOn, type Step } from "./causality.js";
import { type ChainToken, high, isUnexplained, low } from "./token.js";

/** An AS that prefers a path through the next pivot's spoke to its own. Prepends are left out. */
export interface Pivot {
  readonly as: number;
  readonly spoke: Hops;
  readonly preferred: Hops;
}

export interface Wheel {
  /** The same for every prefix that one conflict of policies moves. */
  readonly name: string;
  /** The ASes in the order that the changes run, from the lowest pivot back to it. */
  readonly sequence: readonly number[];
  readonly pivots: readonly Pivot[];
}

/** Once round a wheel, from one token of a router to a later one of the same router. */
export interface Turn {
  readonly wheel: Wheel;
  readonly from: ChainToken;
  readonly to: ChainToken;
}

/** Whether the token shows that its AS chose `better` over `worse`. */
function testifies(token: ChainToken, better: Hops, worse: Hops): boolean {
  // A local cause proves no rank: the policy was changing, or the old path could not be used.
  if (passesOn(token) || isUnexplained(token) || token.cn === null) return false;
  return samePath(high(token), better) && samePath(low(token), worse);
}

/** The paper's test: Path_out of the later step ranks above Path_in of the earlier, or is it. */
function closes(later: Step, earlier: Step): boolean {
  const [pathOut, pathIn] = [later.reaction?.path, earlier.used];
  if (later.token.signer !== earlier.token.signer || !pathOut || !pathIn) return false;
  return (
    samePath(pathOut, pathIn) ||
    testifies(later.token, pathOut, pathIn) ||
    testifies(earlier.token, pathOut, pathIn)
  );
}

/** @param lap From the later step back to the earlier one that it closes on. */
function wheelOf(lap: readonly Step[]): Wheel | null {
  const rim = lap.slice(0, -1).map((step, i) => {
    const spoke = (i === 0 ? lap.at(-1) : step)?.used ?? [];
    const preferred = step.reaction?.path ?? [];
    const as = step.token.un;
    if (samePath(spoke, preferred)) return { as, pivot: null, name: `${as}` };
    const pivot = { as, spoke: withoutPrepends(spoke), preferred: withoutPrepends(preferred) };
    return { as, pivot, name: `${as}/${nextAs(spoke) ?? "origin"}` };
  });
  // Every member must describe the wheel alike, wherever its own walk began.
  const [best] = rim
    .flatMap(({ as, pivot }, i) => {
      const stops = [...rim.slice(i), ...rim.slice(0, i)];
      return pivot ? [{ as, stops, name: stops.map((stop) => stop.name).join(" ") }] : [];
    })
    .sort((a, b) => a.as - b.as || (a.name < b.name ? -1 : 1));
  if (!best) return null;
  return {
    name: best.name,
    // Preferences point one way round the wheel, and changes run the other.
    sequence: [best.as, ...best.stops.map((stop) => stop.as).reverse()],
    pivots: best.stops.flatMap((stop) => stop.pivot ?? []),
  };
}

/** Takes a walk one step at a time, finds the first wheel that it turns, and counts the turns. */
export class WheelSearch {
  /** Newest first. */
  readonly steps: Step[] = [];
  /** Newest first, all of one wheel, and without overlap. */
  readonly turns: Turn[] = [];
  /** The number of steps up to the start of the oldest turn. */
  reach = 0;
  private lapLength = 0;

  /** False, and nothing is added, if the step would put a router's changes out of their order. */
  add(step: Step): boolean {
    const { signer, un, ts } = step.token;
    let returns = false;
    for (const { token } of this.steps) {
      if (token.un !== un || token.signer !== signer) continue;
      if (token.ts <= ts) return false;
      returns = true;
    }
    const last = this.steps.push(step) - 1;
    if (!returns) return true;
    if (this.turns.length === 0) {
      for (let later = last - 2; later >= 0; later--) if (this.tryTurn(later)) break;
    } else if (last - this.lapLength >= this.reach - 1) {
      this.tryTurn(last - this.lapLength);
    }
    return true;
  }

  private tryTurn(laterIndex: number): boolean {
    const [later, earlier] = [this.steps[laterIndex], this.steps.at(-1)];
    if (!later || !earlier || !closes(later, earlier)) return false;
    const wheel = wheelOf(this.steps.slice(laterIndex));
    if (!wheel || wheel.name !== (this.turns[0]?.wheel ?? wheel).name) return false;
    this.turns.push({ wheel, from: earlier.token, to: later.token });
    this.reach = this.steps.length;
    this.lapLength = this.reach - 1 - laterIndex;
    return true;
  }
}
