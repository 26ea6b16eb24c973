import type { Log } from "../chain/log.js";
import type { EngineStatus } from "../local-validator/api/schemas.js";
import { asName, listed } from "../local-validator/narrate.js";

/** An engine needs some seconds to find its peers, and we to see which of them have gone. */
const PATIENCE_MS = { atStart: 20_000, later: 2000 };

/** Gives a function to call often. It logs each time that the quorum is lost or found. */
export function quorumLog(log: Log, status: () => EngineStatus): (isInTouch: boolean) => void {
  let warnAt = performance.now() + PATIENCE_MS.atStart;
  let told: boolean | null = null;
  return (isInTouch) => {
    if (isInTouch) warnAt = performance.now() + PATIENCE_MS.later;
    if (isInTouch === told || (!isInTouch && performance.now() < warnAt)) return;
    told = isInTouch;
    if (isInTouch) {
      log.info("level with a quorum of members");
      return;
    }
    const away = status().members.flatMap(({ as, inReach }) =>
      inReach === false ? asName(as) : [],
    );
    const cause = away.length > 0 ? `; out of reach: ${listed(away)}` : "";
    log.warn(`not level with a quorum, so tokens are queued and no verdicts are given${cause}`);
  };
}
