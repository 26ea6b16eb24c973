import { describe, expect, it, onTestFinished } from "vitest";
import { parseRoster } from "../../chain/consortium/roster-file.js";
import { verifyEvidence } from "../../chain/evidence/verify.js";
import { missingEngine } from "../../deploy/engines/install.js";
import { Lab } from "../../deploy/lab/lab.js";
import { missingForLab } from "../../deploy/lab/requirements.js";
import { builtInScenario } from "../../simulator/built-in.js";
import { D, PREFIX } from "../support/consortium.js";
import { eventually, RSCT, skipsFor } from "../support/programs.js";

describe.skipIf(skipsFor(missingForLab() ?? missingEngine("cometbft")))(
  "on FRR and CometBFT",
  () => {
    it.each([0, 1])(
      "four members report the bad gadget at MRAI %i s as one wheel, under one id",
      async (mrai) => {
        const scenario = {
          ...builtInScenario("bad-gadget", mrai * 1e6),
          mrai: mrai * 1e6,
          outsiders: [D],
        };
        const lab = new Lab(scenario, {
          rsct: RSCT,
          engine: "cometbft",
          signal: new AbortController().signal,
        });
        onTestFinished(() => lab.stop());
        await lab.start();
        await lab.apply({ kind: "originate", as: D, prefix: PREFIX });
        const ask = (path) =>
          Promise.all(lab.processes.map((member) => member.get(`/api/v1${path}`)));

        const wheel = {
          kind: "dispute-wheel",
          persistent: true,
          pivots: [{ as: 1 }, { as: 3 }, { as: 2 }],
        };
        const { id } = await eventually(async () => {
          const pages = await ask("/incidents");
          expect(pages).toMatchObject(
            new Array(4).fill({ incidents: [{ ...wheel, id: pages[0].incidents[0]?.id }] }),
          );
          return pages[0].incidents[0];
        }, 60_000);

        const [[evidence], lists] = [await ask(`/incidents/${id}/evidence`), await ask("/members")];
        expect(verifyEvidence(JSON.stringify(evidence), parseRoster(lists[3]).listed).valid).toBe(
          true,
        );
        const { tokens } = await lab.get("/api/v1/tokens?limit=1000");
        const caused = tokens.filter(({ CN, UN }) => CN !== null && CN !== D && CN !== UN);
        expect(caused.filter(({ PT }) => PT !== null).length).toBeGreaterThan(caused.length / 4);
      },
    );
  },
);
