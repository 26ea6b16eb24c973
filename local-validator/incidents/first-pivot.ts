// An AS with strict filters can have a route in one phase of a wheel and none in another. The pivot
// that yields decides the phase that the wheel stops in.
import { type Hops, samePath, withoutPrepends } from "../../bgp/path.js";
import type { ChainToken } from "../../chain/token.js";
import type { Pivot } from "../../chain/wheel.js";

/**
 * The paths that go when that pivot keeps to its spoke. The pivot before it then has its preferred
 * path, the one before that cannot, and so on round.
 */
function pathsGoneWith(pivots: readonly Pivot[], yielding: number): Hops[] {
  return pivots.map(({ spoke, preferred }, i) =>
    ((yielding - i + pivots.length) % pivots.length) % 2 === 0 ? preferred : spoke,
  );
}

/**
 * The place of the pivot that leaves the fewest members with no route; the first of equals.
 * @param histories Each member's tokens since the wheel began to turn.
 */
export function firstPivot(
  pivots: readonly Pivot[],
  histories: readonly (readonly ChainToken[])[],
): number {
  const exposed = histories
    .filter((tokens) => tokens.some(({ np }) => np === null))
    .map((tokens) =>
      tokens.flatMap(({ op, np }) =>
        [op, np].flatMap((hops) => (hops ? [withoutPrepends(hops)] : [])),
      ),
    );
  const risks = pivots.map((_, yielding) => {
    const gone = pathsGoneWith(pivots, yielding);
    const isGone = (path: Hops): boolean =>
      gone.some((tail) => samePath(path.slice(-tail.length), tail));
    const shares = exposed.map((paths) => paths.filter(isGone).length / paths.length);
    // A path that is left may yet go, when an AS on it finds a better one. So a part counts too.
    return shares.reduce((sum, share) => sum + (share === 1 ? exposed.length : share), 0);
  });
  return risks.indexOf(Math.min(...risks));
}
