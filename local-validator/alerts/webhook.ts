import { once } from "node:events";
import { type IncomingMessage, request as httpRequest } from "node:http";
import { request as httpsRequest } from "node:https";
import { sha256Hex } from "../../chain/hashing.js";
import { DeliveryError, type Destination } from "./alert.js";
import { webhookBody, type WebhookFormat } from "./shapes.js";

/** These are about the alert itself. Any other answer may be mended at the receiver. */
const FINAL_STATUSES = [400, 413, 422];
const SHOWN_BYTES = 200;

export interface WebhookSettings {
  readonly url: URL;
  readonly format: WebhookFormat;
  readonly headers: Readonly<Record<string, string>>;
}

/** The receiver's reason. Stock error pages echo the request, so one with a part of ours is left out. */
async function reasonIn(response: IncomingMessage, settings: WebhookSettings): Promise<string> {
  const { username, password, pathname, search } = settings.url;
  const ours = [username, password, pathname, search, ...Object.values(settings.headers)];
  const secrets = ours.join(" ").match(/\w{4,}/g) ?? [];
  for await (const chunk of response) {
    const text = String(chunk).trim();
    const isEcho = text.startsWith("<") || secrets.some((secret) => text.includes(secret));
    return isEcho ? "" : text.slice(0, SHOWN_BYTES);
  }
  return "";
}

/** Redirects are not followed: the alert and its headers go only where the settings say. */
export function webhook(settings: WebhookSettings): Destination {
  const { url, format, headers } = settings;
  const target = new URL(url);
  if (format === "alertmanager" && target.pathname === "/") target.pathname = "/api/v2/alerts";
  const request = target.protocol === "https:" ? httpsRequest : httpRequest;
  return {
    // The path of a Slack URL is its secret.
    name: `${format} webhook at ${target.host}`,
    key: sha256Hex(`${format} ${target.href}`).slice(0, 16),
    isForgetful: format === "alertmanager",
    async send(alert, signal) {
      const outgoing = request(target, {
        method: "POST",
        headers: { "content-type": "application/json", "user-agent": "rsct", ...headers },
        agent: false,
        signal,
      });
      outgoing.on("error", () => undefined).end(JSON.stringify(webhookBody(format, alert)));
      const [response] = (await once(outgoing, "response")) as [IncomingMessage];
      const { statusCode: status = 0, headers: answer } = response;
      const isTaken = status >= 200 && status < 300;
      const words = isTaken ? "" : await reasonIn(response, settings).catch(() => "");
      outgoing.destroy();
      if (isTaken) return;
      throw new DeliveryError(`it answered ${status}${words && `: ${words}`}`, {
        isFinal: FINAL_STATUSES.includes(status),
        retryAfterMs: 1000 * (Number(answer["retry-after"]) || 0),
      });
    },
  };
}
