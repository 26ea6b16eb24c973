import { describe, expect, it } from "vitest";
import { Contact } from "../../chain/ledger/contact.js";
import { at } from "../support/consortium.js";

function confirmedAtZero() {
  const time = { now: at(0) };
  const contact = new Contact(() => time.now);
  contact.confirm(at(0));
  return { time, contact };
}

describe("contact with a quorum", () => {
  it("is as old as a transaction that no block has followed", () => {
    const { time, contact } = confirmedAtZero();
    contact.expectBlock();
    time.now = at(9);
    contact.confirm(at(9));
    expect([contact.isInTouch, contact.levelAt]).toEqual([true, at(0)]);
    contact.blockCame();
    expect(contact.levelAt).toBe(at(9));
  });

  it.each([6, -600])("is gone when the clock has moved by %i s with no word", (seconds) => {
    const { time, contact } = confirmedAtZero();
    time.now = at(seconds);
    expect(contact.isInTouch).toBe(false);
  });
});
