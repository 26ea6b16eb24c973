// Prefixes whose routes keep going back and forth, grouped by the link or AS that seems behind it.
import { type Micros, SECOND } from "../../chain/time.js";
import type { InferredCause } from "../../local-validator/incidents/inference.js";
import { counted } from "../../local-validator/narrate.js";
import type { Element, Path } from "../elements.js";
import type { Activity, Track } from "./activity.js";
import { type Conclusions, IncidentRecord } from "./record.js";
import { suspectOf } from "./suspects.js";

/** Exploring paths hardly ever comes back to one. Four cycles between two come back six times. */
const LASTING = { returns: 6, time: 300 * SECOND };
/** A suspect must have a part in this much of what the best one has. */
const LEAST_SHARE = 0.9;
const LEAST_DRAINED = 0.6;
const LOOK_BACK: Micros = 600 * SECOND;
const MAX_SUSPECTS = 3;

interface Clue {
  readonly element: Element;
  /** The changes at the vantage points where it has a part, and how many those are. */
  changes: number;
  tracks: number;
  /** As against the paths only parting at it. */
  comesAndGoes: boolean;
  readonly path: Path;
}

interface Group {
  readonly record: IncidentRecord;
  readonly name: string;
  members: number;
  last: Micros;
}

interface Member {
  readonly clues: readonly Clue[];
  group: Group | null;
  counted: number;
}

/** What some of the track's paths have and others lack, and the AS nearest the origin at which they part. */
function partsIn({ seen }: Track): [Element, Path, comesAndGoes: boolean][] {
  const parts = new Map<Element, [Element, Path, boolean]>();
  const isInAll = (element: Element): boolean =>
    seen.every((path) => path?.elements.includes(element));
  for (const path of seen) {
    path?.elements.forEach((element, i) => {
      if (!isInAll(element)) parts.set(element, [element, path, true]);
      else if (
        element.kind === "as" &&
        [path.elements[i - 1], path.elements[i + 1]].some((next) => next && !isInAll(next))
      )
        parts.set(element, [element, path, false]);
    });
  }
  // Only the prepending changes.
  const path = seen.find((each) => each !== null);
  const origin = path?.elements.at(-1);
  return parts.size === 0 && path && origin ? [[origin, path, false]] : [...parts.values()];
}

function cluesTo({ tracks }: Activity): Clue[] {
  const clues = new Map<Element, Clue>();
  for (const track of tracks.filter(({ returns }) => returns > 0)) {
    for (const [element, path, comesAndGoes] of partsIn(track)) {
      const clue = clues.get(element) ?? {
        element,
        changes: 0,
        tracks: 0,
        comesAndGoes: true,
        path,
      };
      clues.set(element, clue);
      clue.changes += track.total;
      clue.tracks++;
      clue.comesAndGoes &&= comesAndGoes;
    }
  }
  const most = Math.max(...[...clues.values()].map(({ changes }) => changes));
  return [...clues.values()].filter(({ changes }) => changes >= LEAST_SHARE * most);
}

const depthOf = ({ element, path }: Clue): number =>
  path.elements.length - path.elements.indexOf(element);

export class Flapping {
  private readonly members = new Map<Activity, Member>();
  private readonly groups = new Map<string, Group>();
  private readonly changed = new Set<Group>();
  private fresh: [Activity, Member][] = [];

  constructor(private readonly conclusions: Conclusions) {}

  look(activity: Activity): void {
    if (activity.isFlapping) return this.count(activity);
    if (activity.mostReturns < LASTING.returns || activity.last - activity.start < LASTING.time)
      return;
    activity.isFlapping = true;
    const member = { clues: cluesTo(activity), group: null, counted: 0 };
    for (const { element, tracks, comesAndGoes } of member.clues)
      if (comesAndGoes) element.flapping += tracks;
    this.members.set(activity, member);
    this.fresh.push([activity, member]);
  }

  spellEnded(activity: Activity): void {
    const member = this.members.get(activity);
    if (!member) return;
    if (!member.group) this.join(activity, member);
    this.count(activity);
    this.members.delete(activity);
    for (const { element, tracks, comesAndGoes } of member.clues)
      if (comesAndGoes) element.flapping -= tracks;
    const { group } = member;
    if (!group || --group.members > 0) return;
    group.record.end = group.last;
    group.record.shrink();
    this.groups.delete(group.name);
    this.changed.add(group);
  }

  /** After all prefixes have been looked at, so that those which began together bear each other out. */
  settle(): void {
    for (const [activity, member] of this.fresh) if (!member.group) this.join(activity, member);
    this.fresh = [];
    for (const { record } of this.changed) this.conclusions.found(record);
    this.changed.clear();
  }

  private join(activity: Activity, member: Member): void {
    const cause = causeOf(activity, member.clues);
    const [first] = cause.suspects;
    const name =
      first && "link" in first
        ? first.link.toSorted((a, b) => a - b).join("-")
        : `${cause.what} ${first?.as ?? 0}`;
    const group = this.groups.get(name) ?? {
      record: new IncidentRecord(cause, name, activity.start),
      name,
      members: 0,
      last: 0,
    };
    this.groups.set(name, (member.group = group));
    group.members++;
    group.record.start = Math.min(group.record.start, activity.start);
    this.count(activity);
  }

  private count(activity: Activity): void {
    const member = this.members.get(activity);
    if (!member?.group || member.counted === activity.changes) return;
    const { group } = member;
    group.record.add(activity.entry.prefix, activity.changes - member.counted, activity.isWanted);
    for (const { lane, total } of activity.tracks)
      if (total > 0) group.record.seenBy(lane.vantage.peer.as);
    member.counted = activity.changes;
    group.last = Math.max(group.last, activity.last);
    this.changed.add(group);
  }
}

/** A link that all its routes keep leaving. Failing that, the AS nearest the origin that has a part in it. */
function causeOf(
  activity: Activity,
  clues: readonly Clue[],
): Extract<InferredCause, { kind: "flapping" }> {
  const { entry, tracks, last } = activity;
  const stayedOn = ({ element }: Clue): number => element.stayedSince(last - LOOK_BACK);
  const isDrained = (clue: Clue): boolean =>
    clue.comesAndGoes &&
    clue.element.flapping >= LEAST_DRAINED * (clue.element.flapping + stayedOn(clue));
  const links = clues
    .filter((clue) => clue.element.kind === "link" && isDrained(clue))
    .sort((a, b) => b.element.flapping - a.element.flapping || depthOf(a) - depthOf(b));
  const ases = clues
    .filter(({ element }) => element.kind === "as")
    .sort((a, b) => depthOf(a) - depthOf(b));
  const moving = tracks.filter(({ returns }) => returns > 0);
  const suspects = [...links.slice(0, MAX_SUSPECTS - 1), ...ases]
    .slice(0, MAX_SUSPECTS)
    .map((clue) => {
      const where = `${clue.tracks} of the ${counted(moving.length, "session")} where ${entry.prefix} flaps`;
      const stayed = stayedOn(clue);
      return suspectOf(clue.element, clue.path, [
        clue.comesAndGoes
          ? `It keeps dropping out of the path, at ${where}.`
          : `The paths differ right beside it, at ${where}.`,
        ...(depthOf(clue) === 1 ? ["It originates that prefix."] : []),
        ...(clue.comesAndGoes
          ? [
              stayed === 0
                ? "No route that we know of stays on it."
                : `${counted(stayed, "route")} stayed on it.`,
            ]
          : []),
      ]);
    });
  const [nearest] = ases;
  const isOrigin = nearest !== undefined && depthOf(nearest) === 1 && nearest.comesAndGoes;
  const as = moving[0]?.lane.vantage.peer.as ?? 0;
  return {
    kind: "flapping",
    what: links.length > 0 ? "link" : isOrigin ? "origin" : "outside",
    suspects:
      suspects.length > 0
        ? suspects
        : [
            {
              as,
              reasons: [
                `It is the peer at which ${entry.prefix} flaps, and no other AS has a part.`,
              ],
            },
          ],
  };
}
