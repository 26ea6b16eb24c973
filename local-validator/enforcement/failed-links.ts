import { nextAs } from "../../bgp/path.js";
import type { Prefix } from "../../bgp/prefix.js";
import type { Link } from "../../chain/evidence/finding.js";
import type { Micros } from "../../chain/time.js";
import type { ChainToken } from "../../chain/token.js";
import type { Validator } from "../validator.js";
import type { Rule } from "./rule.js";

/** A share for each AS, so that one member cannot crowd out the reports of the others. */
const MAX_PER_AS = { links: 64, prefixes: 1_000_000 };
const MAX_PREFIXES = 4_000_000;
/** Prefixes of each link that are judged again at every refresh, in rotation. */
const SAMPLE = 16;
/** Reports within this share of a lifetime expire with the first, in one write to the router. */
const TOGETHER = 1 / 6;

/** The prefixes that one AS has reported one link down for, and those of them with a verdict. */
class ReportedLink {
  rule: Rule | null = null;
  /** With the time of the latest report. */
  readonly reported = new Map<Prefix, Micros>();
  readonly due = new Set<Prefix>();
  private readonly condemned = new Set<Prefix>();
  private sampler = this.reported.keys();
  private standing = { incident: "", expires: 0 };
  private hasChanged = false;
  private oldestReport = Infinity;
  private expiredUpTo = -Infinity;

  constructor(
    private readonly link: Link,
    private readonly validator: Validator,
  ) {}

  /**
   * A token bears on its own prefix, which is then due. What else gives or lifts a verdict, such
   * as the incident's end, a missing batch or time, bears on the whole link and shows in a sample.
   */
  refresh(now: Micros): void {
    for (const prefix of this.due) this.judge(prefix, now);
    this.due.clear();
    const isExpiring = now >= this.oldestReport + this.lifetime;
    if (isExpiring) this.expiredUpTo = this.oldestReport + TOGETHER * this.lifetime;
    if (isExpiring || this.sample().filter((prefix) => this.judge(prefix, now)).length > 0) {
      this.oldestReport = Infinity;
      for (const prefix of this.reported.keys()) this.judge(prefix, now);
    }

    const { link, condemned, rule } = this;
    const prefixes = rule && !this.hasChanged ? rule.prefixes : new Set(condemned);
    const key = `link ${link.join(" ")}`;
    this.rule =
      prefixes.size > 0 ? { key, verdict: "failed-link", link, prefixes, ...this.standing } : null;
    this.hasChanged = false;
  }

  private get lifetime(): Micros {
    const { filterLifetime, verdictLifetime } = this.validator.settings;
    return Math.min(filterLifetime, verdictLifetime);
  }

  private sample(): Prefix[] {
    const sample: Prefix[] = [];
    while (sample.length < Math.min(SAMPLE, this.reported.size)) {
      const next = this.sampler.next();
      if (next.done) this.sampler = this.reported.keys();
      else sample.push(next.value);
    }
    return sample;
  }

  /** True if that changed anything. */
  private judge(prefix: Prefix, now: Micros): boolean {
    const { lifetime } = this;
    const failure = this.validator.failureOf(this.link, prefix, now);
    const stands =
      failure !== null &&
      failure.reportedAt > this.expiredUpTo &&
      Math.abs(now - failure.reportedAt) < lifetime;
    if (stands) {
      this.oldestReport = Math.min(this.oldestReport, failure.reportedAt);
      const expires = Math.max(this.standing.expires, failure.reportedAt + lifetime);
      this.standing = { incident: failure.incident, expires };
    }
    const isForgotten =
      !stands &&
      Math.abs(now - (this.reported.get(prefix) ?? 0)) >= lifetime &&
      this.reported.delete(prefix);
    if (stands === this.condemned.has(prefix)) return isForgotten;
    this.condemned[stands ? "add" : "delete"](prefix);
    return (this.hasChanged = true);
  }
}

/** Keeps the failed-link verdicts that stand, at the cost of what changes and not of what stands. */
export class FailedLinks {
  private readonly byAs = new Map<number, Map<number, ReportedLink>>();
  private size = 0;

  constructor(
    private readonly validator: Validator,
    private readonly isOutdated: (report: ChainToken) => boolean,
  ) {}

  /** True if one of the tokens may bear on a verdict. */
  note(tokens: readonly ChainToken[], now: Micros): boolean {
    const { filterLifetime } = this.validator.settings;
    let isNews = false;
    for (const token of tokens) {
      if (token.sc === "0-" && Math.abs(now - token.ts) < filterLifetime && !this.isOutdated(token))
        this.report(token);
      for (const link of this.byAs.get(token.un)?.values() ?? []) {
        isNews = true;
        if (link.reported.has(token.prefix)) link.due.add(token.prefix);
      }
    }
    return isNews;
  }

  rules(now: Micros): Rule[] {
    const rules: Rule[] = [];
    this.size = 0;
    for (const [from, links] of this.byAs) {
      for (const [to, link] of links) {
        link.refresh(now);
        if (link.rule) rules.push(link.rule);
        if (link.reported.size === 0) links.delete(to);
        this.size += link.reported.size;
      }
      if (links.size === 0) this.byAs.delete(from);
    }
    return rules;
  }

  private report({ un, op, prefix, ts }: ChainToken): void {
    const to = nextAs(op);
    if (to === null || this.size >= MAX_PREFIXES) return;
    const links = this.byAs.get(un) ?? new Map<number, ReportedLink>();
    let ofAs = 0;
    for (const { reported } of links.values()) ofAs += reported.size;
    if (ofAs >= MAX_PER_AS.prefixes || (!links.has(to) && links.size >= MAX_PER_AS.links)) return;
    const link = links.get(to) ?? new ReportedLink([un, to], this.validator);
    this.byAs.set(un, links.set(to, link));
    if (!link.reported.has(prefix)) this.size++;
    link.reported.set(prefix, Math.max(ts, link.reported.get(prefix) ?? 0));
  }
}
