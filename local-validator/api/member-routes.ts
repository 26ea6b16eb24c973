import type { Express, RequestHandler } from "express";
import type { z } from "zod";
import { Consortium, quorumOf } from "../../chain/consortium/consortium.js";
import { engineIdOf, fingerprintOf } from "../../chain/consortium/join.js";
import { memberRequestSchema } from "../../chain/consortium/request.js";
import { Refused } from "../../chain/refusal.js";
import { parseWith } from "../../chain/schema.js";
import type { Access } from "./access.js";
import { type Backend, nodeOf } from "./backend.js";
import { ApiError, fromRequest, notFound } from "./errors.js";
import type * as schemas from "./schemas.js";

export function describeConsortium(consortium: Consortium): z.infer<typeof schemas.consortium> {
  const { members, genesis, seats, proposals } = consortium;
  return {
    network: members.network,
    engine: genesis.engine,
    votesNeeded: quorumOf(seats.length),
    members: seats.map((join) => ({
      as: join.as,
      fingerprint: fingerprintOf(join),
      peer: `${engineIdOf(join.peer.key)}@${join.address}`,
    })),
    proposals: proposals.map(({ as, join, voters }) => ({
      action: join ? "admit" : "remove",
      as,
      fingerprint: join && fingerprintOf(join),
      voters: [...voters],
    })),
  };
}

/** Who the members are, changes to that, and proof against those who broke the rules. */
export function addMemberRoutes(
  app: Express,
  backend: Backend,
  { access, body }: { access: Access; body: RequestHandler },
): void {
  const { roster, members } = backend.validator;
  app.get("/api/v1/members", (_request, response) => void response.json(roster));
  app.get("/api/v1/consortium", (_request, response) => {
    if (!(roster instanceof Consortium)) notFound("consortium: one operator keeps the member list");
    response.json(describeConsortium(roster));
  });
  app.post("/api/v1/motions", access.writer, body, async (request, response) => {
    const wish = fromRequest(() => parseWith(memberRequestSchema, request.body));
    const message = await nodeOf(backend)
      .desk(wish)
      .catch((error: unknown) => {
        throw error instanceof Refused ? new ApiError(409, error.reason, error.message) : error;
      });
    response.json({ message });
  });
  app.get("/api/v1/conflicts", (_request, response) => {
    const conflicts = nodeOf(backend).conflicts.map(({ signer, number, height }) => {
      return { as: members.ownerOf(signer)?.as ?? null, key: signer, number, height };
    });
    response.json({ conflicts });
  });
  app.get("/api/v1/conflicts/:key/:number", async ({ params }, response) => {
    const node = nodeOf(backend);
    const found = node.conflicts.find(
      ({ signer, number }) => signer === params.key && String(number) === params.number,
    );
    const proof = await node.proveConflict(found ?? notFound("such conflict"));
    response.attachment(`conflict-${proof.member.as}-${proof.number}.json`).json(proof);
  });
}
