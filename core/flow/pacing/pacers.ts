import { Registry } from "../../platform/registry";
import type { Cost } from "./learn";
import { OriginLimit } from "./origin-limit";
import { OutageHold } from "./outage";
import { PacedCall } from "./paced-call";
import { Pacer } from "./pacer";
import type { Route } from "./route";
import { sharePacer, type PacerSharing, type SharingOptions } from "./sharing/pacer-sharing";

/** The parts of a signed `Authorization` header that differ with every call. */
const PER_CALL_PARAMETER = /(signature|signedheaders|nonce|timestamp|body_hash)="?[^,"\n]*/gi;

/** Whose call it is, and what it costs. */
export interface CallDescription {
  readonly group: string;
  readonly scope?: string | undefined;
  readonly credentials?: string | undefined;
  readonly route?: Route | undefined;
  readonly cost?: Cost | undefined;
}

interface User {
  readonly pacer: Pacer;
  readonly sharing: PacerSharing | undefined;
}

interface Group {
  readonly users: Registry<User>;
  readonly origin: OriginLimit;
  /** An outage is no matter of credentials, so the users without a scope share one. */
  readonly unscopedOutage: OutageHold;
}

function createGroup(): Group {
  return {
    users: new Registry<User>(({ pacer }) => pacer.canEvict),
    origin: new OriginLimit(),
    unscopedOutage: new OutageHold(),
  };
}

/**
 * Keeps a pacer for each group and user.
 * @param onChange Called when another process has changed what the calls of a group wait for.
 * @returns A function that begins one call.
 */
export function createPacers(
  options: SharingOptions & { readonly name?: string | undefined },
  onChange: (group: string) => void,
): (call: CallDescription) => PacedCall {
  const groups = new Registry<Group>(({ users }) =>
    [...users.values()].every(({ pacer }) => pacer.canEvict),
  );

  return ({ group, scope, credentials = "", route, cost }) => {
    const { users, origin, unscopedOutage } = groups.getOrCreate(group, createGroup);
    const user = JSON.stringify([scope, credentials.replace(PER_CALL_PARAMETER, "")]);
    const { pacer, sharing } = users.getOrCreate(user, () => {
      const pacer = new Pacer(scope === undefined ? unscopedOutage : new OutageHold(), origin);
      const sharedName = JSON.stringify([options.name, group, user]);
      return { pacer, sharing: sharePacer(pacer, options, sharedName, () => onChange(group)) };
    });
    const sharedRoute = route && sharing?.names.hashRoute(route);
    return new PacedCall(pacer, sharing, sharedRoute ?? route, cost);
  };
}
