import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

const routers = "test/**/*.routers.test.ts";
const networks = "test/**/*.networks.test.ts";

export default defineConfig({
  test: {
    testTimeout: 120_000,
    hookTimeout: 60_000,
    // The default leaves one core idle, which on a small machine is half of it.
    maxWorkers: Math.min(4, availableParallelism()),
    projects: [
      {
        extends: true,
        test: { name: "quick", include: ["test/**/*.test.ts"], exclude: [routers, networks] },
      },
      { extends: true, test: { name: "networks", include: [networks], testTimeout: 600_000 } },
      { extends: true, test: { name: "routers", include: [routers], fileParallelism: false } },
    ],
  },
});
