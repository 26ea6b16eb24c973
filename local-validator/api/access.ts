import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { isLoopback } from "../../bgp/address.js";
import { writeDurably } from "../../chain/durable-file.js";
import { ApiError } from "./errors.js";

const digest = (text: string): Buffer => createHash("sha256").update(text).digest();

function namesLoopback(url: string): boolean {
  return URL.canParse(url) && isLoopback(new URL(url).hostname.replace(/^\[|\]$/g, ""));
}

export function createApiToken(path: string): void {
  writeDurably(path, `${randomBytes(32).toString("base64url")}\n`, 0o600);
}

/** Who may read and write. */
export class Access {
  /** @param exposed Whether the server listens beyond loopback. */
  constructor(
    private readonly token: string,
    private readonly exposed: boolean,
  ) {}

  requireToken(request: IncomingMessage): void {
    const given = /^Bearer +(\S+) *$/i.exec(request.headers.authorization ?? "")?.[1];
    if (given !== undefined && timingSafeEqual(digest(given), digest(this.token))) return;
    const cause =
      given === undefined ? "this request needs the API token" : "the API token is wrong";
    const cure = 'send "Authorization: Bearer" with the text of the api-token file';
    throw new ApiError(401, "unauthorized", `${cause}; ${cure}`);
  }

  /** The same, as a step of a route. */
  readonly writer = (request: IncomingMessage, _response: unknown, next: () => void): void => {
    this.requireToken(request);
    next();
  };

  /** A web page from elsewhere can reach loopback through a browser, so it counts as outside. */
  requireReader(request: IncomingMessage): void {
    const { host = "localhost", origin } = request.headers;
    const local =
      namesLoopback(`http://${host}`) && (origin === undefined || namesLoopback(origin));
    if (this.exposed || !local) this.requireToken(request);
  }
}
