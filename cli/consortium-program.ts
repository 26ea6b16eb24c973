// The commands that set a consortium up and govern it.
import { Argument, type Command, Option } from "commander";
import { BFT_ENGINES, type BftEngine } from "../chain/consortium/genesis.js";
import { addCommand, asNumber, asNumbers, JSON_HELP, wholeNumber } from "./arguments.js";
import type { InitOptions as MemberInit, MemberOptions } from "./commands/member.js";
import type { GenesisOptions, InitOptions as NetworkInit } from "./commands/network.js";
import { type Finish, UsageError } from "./exit.js";

const engineOption = (choices: readonly string[]): Option =>
  new Option("--engine <name>", "the ledger's engine").choices(choices).default("cometbft");

export function defineConsortium(program: Command, finish: Finish): void {
  const engine = addCommand(
    program,
    "engine",
    "install a ledger engine",
    "engine install cometbft",
  );
  addCommand(
    engine,
    "install",
    "build the pinned version into your cache folder; needs Go",
    "engine install cometbft",
  )
    .addArgument(new Argument("<name>", "bigchaindb needs Python 3.11 too").choices(BFT_ENGINES))
    .option("--json", JSON_HELP)
    .action(async (name: BftEngine, options: { json?: boolean }) =>
      finish(await (await import("./commands/engine.js")).install(name, options)),
    );
  const example = "network init --as 65001,65002,65003,65004 --engine cometbft --out net";
  defineNetwork(addCommand(program, "network", "found a consortium", example), example, finish);
  defineMember(
    addCommand(
      program,
      "member",
      "join a consortium, vote, and change keys",
      "member list --config rsct.yaml",
    ),
    finish,
  );
}

function defineNetwork(network: Command, example: string, finish: Finish): void {
  const load = (): Promise<typeof import("./commands/network.js")> =>
    import("./commands/network.js");
  addCommand(network, "init", "make a whole consortium on this machine's loopback", example)
    .requiredOption("--as <numbers>", "the members, with commas between", asNumbers)
    .addOption(engineOption([...BFT_ENGINES, "embedded"]))
    .requiredOption("--out <dir>", "gets a folder for each member")
    .option(
      "--base-port <n>",
      "member i serves HTTP on this + 10i (default: 8179)",
      wholeNumber(0xffff),
    )
    .option("--json", JSON_HELP)
    .action(async (options: NetworkInit) => finish((await load()).initNetwork(options)));
  addCommand(
    network,
    "genesis",
    "assemble the genesis from the members' join files",
    "network genesis *.join.json",
  )
    .argument("<join-file...>", "one from each member")
    .addOption(engineOption(BFT_ENGINES))
    .option("--out <file>", "where to write it", "genesis.json")
    .option("--json", JSON_HELP)
    .action(async (files: string[], options: GenesisOptions) =>
      finish(await (await load()).makeGenesis(files, options)),
    );
  addCommand(
    network,
    "show",
    "check a genesis or a join file, and print its fingerprints",
    "network show genesis.json",
  )
    .argument("<file>", "a genesis or a join file")
    .option("--json", JSON_HELP)
    .action(async (file: string, options: { json?: boolean }) =>
      finish(await (await load()).show(file, options)),
    );
}

function defineMember(member: Command, finish: Finish): void {
  const load = (): Promise<typeof import("./commands/member.js")> => import("./commands/member.js");
  const command = (name: string, summary: string, argument = ""): Command =>
    addCommand(member, name, summary, `member ${name} ${argument}--config rsct.yaml`)
      .requiredOption("--config <file>", "the settings of your own node")
      .option("--json", JSON_HELP);
  command("init", "make your keys, and the join file to pass on")
    .option("--out <file>", "where to write it (default: asNUMBER.join.json)")
    .option("--renew", "set every key aside and make new ones, to join again after a removal")
    .action(async (options: MemberInit) => finish(await (await load()).initMember(options)));
  command("list", "show the members, their keys and the open votes").action(
    async (options: MemberOptions) => finish(await (await load()).listMembers(options)),
  );
  command("admit", "vote to admit an AS", "as65005.join.json ")
    .argument("<join-file>", "as that AS gave it to you")
    .action(async (file: string, options: MemberOptions) =>
      finish(await (await load()).admit(file, options)),
    );
  const votes = { remove: "vote to remove an AS", withdraw: "take back your vote on an AS" };
  for (const action of ["remove", "withdraw"] as const) {
    command(action, votes[action], "65005 ")
      .argument("<as>", "its number", asNumber)
      .action(async (as: number, options: MemberOptions) =>
        finish(await (await load()).move({ action, as }, options)),
      );
  }
  command("rotate", "replace one of your keys; the node keeps running")
    .argument("[node]", "the name of the node, if you have several")
    .addOption(new Option("--admin", "the key that signs your votes").conflicts("engine"))
    .option("--engine", "the keys that sign blocks and name your engine")
    .action(
      async (
        name: string | undefined,
        options: MemberOptions & { admin?: true; engine?: true },
      ) => {
        const role = options.admin ? "admin" : options.engine ? "engine" : "node";
        if (role !== "node" && name !== undefined)
          throw new UsageError(`name a node or --${role}, not both`);
        finish(await (await load()).move({ action: "rotate", role, name }, options));
      },
    );
  command("revoke", "declare a node's key lost or stolen", "as65001 ")
    .argument("<key>", "the public key, or the node's name")
    .action(async (key: string, options: MemberOptions) =>
      finish(await (await load()).move({ action: "revoke", key }, options)),
    );
}
