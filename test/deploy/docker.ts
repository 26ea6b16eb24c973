// A Docker daemon of the test's own, in a network namespace with no way out.
import { execFile, execFileSync, spawn } from "node:child_process";
import {
  closeSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { onTestFinished } from "vitest";
import { Namespaces } from "../../deploy/lab/namespaces.js";
import { FRR_FOLDER } from "../../deploy/lab/requirements.js";
import { findProgram, stopProcess } from "../../deploy/programs.js";
import { eventually } from "../support/programs.js";

export const missingForDocker = () =>
  ["dockerd", "docker", "docker-compose"].every(findProgram)
    ? null
    : "this suite needs Docker: sudo apt-get install docker.io docker-compose";

export async function privateDocker() {
  const namespaces = new Namespaces();
  const file = (name) => join(namespaces.folder, name);
  await namespaces.add("docker");
  const inside = ["nsenter", `--net=/run/netns/${namespaces.nameOf("docker")}`];
  writeFileSync(file("daemon.json"), "{}");
  const places = {
    "data-root": "root",
    "exec-root": "run",
    pidfile: "pid",
    "config-file": "daemon.json",
  };
  const options = Object.entries(places).map(([option, name]) => `--${option}=${file(name)}`);
  const host = `unix://${file("docker.sock")}`;
  const log = openSync(file("dockerd.log"), "a");
  // Its mounts are private too, and go when it does.
  const daemon = spawn(
    "unshare",
    ["--mount", ...inside, findProgram("dockerd"), ...options, "--iptables=false", "--host", host],
    { stdio: ["ignore", log, log] },
  );
  closeSync(log);
  const env = {
    ...process.env,
    DOCKER_HOST: host,
    DOCKER_CONFIG: file("client"),
    DOCKER_BUILDKIT: "0",
  };
  const run = async ([program, ...args], more = {}) => {
    const settings = {
      maxBuffer: 1 << 26,
      ...more,
      env: { ...env, COMPOSE_HTTP_TIMEOUT: "300", ...more.env },
    };
    return (await promisify(execFile)(program, args, settings)).stdout;
  };
  onTestFinished(async () => {
    const containers = await run(["docker", "ps", "--all", "--quiet"]).catch(() => "");
    if (containers !== "") await run(["docker", "rm", "--force", ...containers.trim().split("\n")]);
    await stopProcess(daemon, "SIGTERM");
    await namespaces.destroy();
  }, 120_000);
  await eventually(() => run(["docker", "version"]), 60_000);
  return { file, run, inside };
}

/** A base image from this machine's own Node, FRR and shell tools, as none can be pulled here. */
export async function importBase({ file, run }, name) {
  const root = file("base");
  const put = (source, target = source) => {
    mkdirSync(dirname(root + target), { recursive: true });
    copyFileSync(source, root + target);
  };
  const add = (source, target) => {
    put(source, target);
    const libraries = execFileSync("ldd", [source], { encoding: "utf8" }).match(/\/\S+/g) ?? [];
    for (const library of libraries) if (!existsSync(root + library)) put(library);
  };
  const tools = "env mkdir cp chmod chown ln rm sleep grep cat id vtysh".split(" ");
  for (const tool of tools) add(findProgram(tool), `/usr/bin/${tool}`);
  add("/bin/sh");
  add(process.execPath, "/usr/local/bin/node");
  add(join(FRR_FOLDER, "bgpd"));
  for (const plugin of ["frr/modules/bgpd_bmp.so", "security/pam_rootok.so"]) {
    const found = readdirSync("/usr/lib")
      .map((each) => `/lib/${each}/${plugin}`)
      .find(existsSync);
    for (const target of [found, `/usr${found}`]) add(found, target);
  }
  for (const folder of ["/etc/pam.d", "/tmp", "/var/tmp", "/var/run/frr"])
    mkdirSync(root + folder, { recursive: true });
  execFileSync("chmod", ["1777", `${root}/tmp`, `${root}/var/tmp`]);
  writeFileSync(
    `${root}/etc/pam.d/frr`,
    "auth sufficient pam_rootok.so\naccount sufficient pam_rootok.so\n",
  );
  writeFileSync(`${root}/etc/passwd`, "root:x:0:0::/:/bin/sh\nfrr:x:101:101::/:/bin/sh\n");
  writeFileSync(`${root}/etc/group`, "root:x:0:\nfrr:x:101:\nfrrvty:x:102:frr\n");
  await run(["tar", "-C", root, "-cf", file("base.tar"), "."]);
  await run(["docker", "import", file("base.tar"), name]);
}
