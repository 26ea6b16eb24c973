import { EventEmitter, once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../bgp/bytes.js";
import type { Log } from "../../chain/log.js";
import type { Coverage, Router } from "./router.js";
import type { Rule } from "./rule.js";

const CHECK_EVERY_MS = 5000;
const RETRY_MS = { first: 100, most: 2000 };
const LONGEST_REST_MS = 500;
const CLOSE_PATIENCE_MS = 10_000;
/** A large rule that is still growing waits for a pause, as each write has the router go through its table. */
const GROWTH = { fromPrefixes: 64, pauseMs: 300, longestMs: 5000 };

export interface Applied {
  readonly rule: Rule;
  /** Null if there was no room for it, or the router refused it. */
  readonly coverage: Coverage | null;
}

export interface EnforcerOptions {
  readonly log: Log;
  /** What the router carries out has changed from `before` to `after`. Either may be missing. */
  readonly onChange: (before: Applied | undefined, after: Applied | undefined) => void;
}

interface Growth {
  readonly prefixes: Rule["prefixes"];
  readonly since: number;
  readonly latest: number;
}

const isSame = (a: Rule | undefined, b: Rule): boolean =>
  a?.prefixes === b.prefixes && a.incident === b.incident;

/** Keeps one router equal to the rules. What changes during a write goes into the next. */
export class Enforcer {
  /** By key. */
  applied: ReadonlyMap<string, Applied> = new Map();
  /** Why the router does not do as it should. */
  problem: string | null = null;
  private wanted: ReadonlyMap<string, Rule> = new Map();
  private growing = new Map<string, Growth>();
  private isClosing = false;
  private readonly news = new EventEmitter().setMaxListeners(0);
  private readonly done: Promise<void>;

  constructor(
    private readonly router: Router,
    private readonly options: EnforcerOptions,
  ) {
    this.done = this.run();
  }

  want(rules: readonly Rule[]): void {
    if (this.isClosing) return;
    const growing = new Map<string, Growth>();
    const settled = rules.flatMap((rule) => this.onceSettled(rule, growing) ?? []);
    [this.wanted, this.growing] = [new Map(settled.map((rule) => [rule.key, rule])), growing];
    if (!this.isLevel) this.news.emit("wanted");
  }

  /** Resolves with whether the router has come to carry out what is wanted, within the time. */
  async level(milliseconds: number): Promise<boolean> {
    const signal = AbortSignal.timeout(milliseconds);
    while (!this.isLevel && !signal.aborted)
      await once(this.news, "applied", { signal }).catch(() => undefined);
    return this.isLevel;
  }

  /** Takes every rule off the router. False if that failed. */
  async close(): Promise<boolean> {
    this.want([]);
    this.isClosing = true;
    this.news.emit("wanted");
    const impatience = setInterval(() => this.router.disconnect(), CLOSE_PATIENCE_MS);
    await this.done;
    clearInterval(impatience);
    this.router.disconnect();
    return !this.router.mayHoldRules;
  }

  private get isLevel(): boolean {
    const { wanted, applied } = this;
    return (
      wanted.size === applied.size &&
      [...wanted].every(([key, rule]) => isSame(applied.get(key)?.rule, rule))
    );
  }

  private onceSettled(rule: Rule, growing: Map<string, Growth>): Rule | undefined {
    const { key, prefixes } = rule;
    const before = this.wanted.get(key);
    if (prefixes.size <= Math.max(GROWTH.fromPrefixes, before?.prefixes.size ?? 0)) return rule;
    const [now, known] = [performance.now(), this.growing.get(key)];
    const latest = known?.prefixes === prefixes ? known.latest : now;
    const since = known?.since ?? now;
    if (now - latest >= GROWTH.pauseMs || now - since >= GROWTH.longestMs) return rule;
    growing.set(key, { prefixes, since, latest });
    return before;
  }

  private async run(): Promise<void> {
    for (let retryMs = RETRY_MS.first, isLast = false; !isLast;) {
      isLast = this.isClosing;
      const started = performance.now();
      if (await this.apply()) {
        retryMs = RETRY_MS.first;
        // The router has routing to do too.
        if (!isLast) await sleep(Math.min(performance.now() - started, LONGEST_REST_MS));
        if (this.isLevel) await this.pause(CHECK_EVERY_MS);
      } else {
        if (!this.isClosing) await sleep(retryMs);
        retryMs = Math.min(2 * retryMs, RETRY_MS.most);
      }
    }
  }

  private async pause(milliseconds: number): Promise<void> {
    if (this.isClosing) return;
    const timer = setTimeout(() => this.news.emit("wanted"), milliseconds);
    await once(this.news, "wanted");
    clearTimeout(timer);
  }

  private async apply(): Promise<boolean> {
    const { log, onChange } = this.options;
    const [rules, before] = [[...this.wanted.values()], this.applied];
    let coverage;
    try {
      coverage = await this.router.apply(rules);
    } catch (error) {
      if (this.problem !== messageOf(error)) log.warn(`cannot enforce: ${messageOf(error)}`);
      this.problem = messageOf(error);
      return false;
    }
    if (this.problem !== null) log.info("the router is under enforcement now");
    this.problem = null;
    const after = (this.applied = new Map(
      rules.map((rule) => [rule.key, { rule, coverage: coverage.get(rule.key) ?? null }]),
    ));
    for (const [key, old] of before) if (!after.has(key)) onChange(old, undefined);
    for (const [key, now] of after) {
      const old = before.get(key);
      if (!isSame(old?.rule, now.rule) || old?.coverage?.prefixes !== now.coverage?.prefixes)
        onChange(old, now);
    }
    this.news.emit("applied");
    return true;
  }
}
