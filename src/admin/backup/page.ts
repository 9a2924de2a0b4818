import type { PageEnvelope } from "../../model/backup.ts";
import type { QueuePart } from "../../queue/messages.ts";
import type { TablesPage } from "../../storage/table-copy.ts";

/** The source that holds each destination's paused tenants. Any other is an object. */
export const PAUSES = "pauses";

/** Files hold these, so a change that old files do not satisfy needs a new format of the file. */
export interface BackupPage extends PageEnvelope {
  source: string;
  pauses?: [destination: string, tenant: string][];
  queues?: QueuePart[];
  tables?: TablesPage;
}
