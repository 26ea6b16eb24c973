import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DEMO_ASES, startDemoNetwork } from "../../simulator/demo.js";
import { Exit, type ExitStatus, untilInterrupted } from "../exit.js";
import { startNodes } from "../node-service.js";
import { createLog, note } from "../output.js";
import { Lifetime } from "../service.js";
import { DEFAULT_PORT, settingsSchema } from "../settings.js";

const STEP_MS = 20;

export async function demo({ port = DEFAULT_PORT }: { port?: number }): Promise<ExitStatus> {
  const settings = settingsSchema.parse({
    http: { listen: `127.0.0.1:${port}` },
    nodes: DEMO_ASES.map((as) => ({ as })),
  });
  await Lifetime.run(untilInterrupted(), async (life) => {
    const folder = mkdtempSync(join(tmpdir(), "rsct-demo-"));
    life.atEnd(() => rmSync(folder, { recursive: true, force: true }));
    const { url, group, clock, publish } = await startNodes(
      life,
      { ...settings, folder },
      createLog(),
    );
    const moveOn = startDemoNetwork(group.nodes, clock(), publish);
    life.every(STEP_MS, () => moveOn(clock()));
    for (const line of [
      "",
      `Simulating ${DEMO_ASES.length} ASes, each with a real node. Three have policies that conflict,`,
      "and one link fails once a minute. Incidents appear below; Ctrl-C stops the demo.",
      `In another terminal, try: curl ${url}/api/v1/incidents`,
      "",
    ]) {
      note(line);
    }
  });
  return Exit.done;
}
