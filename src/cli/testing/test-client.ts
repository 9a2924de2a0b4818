import type { Item } from "../../codec/suse/report.ts";
import { newBundle, newReport, sealItems, writeReport } from "../../codec/suse/write-report.ts";
import type { TestSession } from "./test-run.ts";

export interface TestClient {
  registrationId: string;
  clientId: string;
  authToken: string;
}

export interface TestBundle {
  customerId: string;
  tags: string[];
  items: Item[];
}

/** `name` takes the place of the system's UUID, so that listings show it. */
export async function registerClient({ client, marked }: TestSession, name: string): Promise<TestClient> {
  const clientId = crypto.randomUUID();
  const clientRegistration = { clientId, systemUUID: name, timestamp: new Date().toISOString() };
  const { registrationId, authToken } = await client.register({ clientRegistration }, marked);
  return { registrationId, clientId, authToken };
}

/** Reports as a real client does, under its issued token, which carries the mark of the run. Gives the bundle's id. */
export async function reportAs({ client }: TestSession, sender: TestClient, { items, ...header }: TestBundle) {
  const { registrationId, clientId, authToken } = sender;
  const bundle = newBundle({ clientId, ...header }, sealItems(items));
  await client.report({ body: writeReport(newReport(clientId, [bundle])), registrationId }, { token: authToken });
  return bundle.header.id;
}
