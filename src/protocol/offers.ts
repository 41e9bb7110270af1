import type { AgentMethods } from './agent-methods.ts';
import type { ClientMethods } from './client-methods.ts';
import { readMeta } from './meta.ts';

/** What each side says, at `initialize`, that it can do beyond ACP. Code asks for one ability, never who the other is. */

export interface AgentOffer {
  methods: (keyof AgentMethods)[];
  /** It honours `DecisionMeta`: a proposal that the user edited, and feedback. */
  review: boolean;
  /** It names each user message by `PromptMeta.messageId`, forks before one, and echoes only those that steer. */
  messageIds: boolean;
  /** It honours `PromptMeta.resume`, and says in `ErrorData` whether a message was saved. */
  resume: boolean;
  /** It changes files only through `fs/*`, or between `_glm/watch/start` and `_glm/watch/end`. */
  watch: boolean;
  /** `session/resume` changes an open chat's folders at once, even during a turn. */
  liveFolders: boolean;
  /** It takes a slash command from the typed text alone, so hidden blocks can come with one. */
  commandContext: boolean;
  /** It has tools of its own for `_glm/language/*` and `_glm/debug/*`, so it needs no MCP server for them. */
  editorTools: boolean;
  /** It sends `UsageMeta.turns` to a client that shows them. */
  turnCosts: boolean;
}

export interface ClientOffer {
  methods: (keyof ClientMethods)[];
  /** It shows `ChatEvent`s. */
  events: boolean;
  /** It shows a call inside the card that `ToolCallMeta.parentId` names, so a subagent needs no session of its own. */
  nestedCalls: boolean;
  /** It shows a tool's text as it is, not as Markdown. */
  plainOutput: boolean;
  /** It shows the warning, the command and the question of `PermissionMeta`. */
  permissionDetails: boolean;
  /** It warns of a low quota, and of the peak hours, by itself. */
  quotaWarnings: boolean;
  /** It shows `UsageMeta.turns`. */
  turnCosts: boolean;
  /** Its `fs/*` methods keep a file's encoding and line endings, and honour `WriteMeta`. */
  exactFiles: boolean;
  /** It honours `TerminalMeta`, and prepares the shell and the environment. */
  commandLines: boolean;
  /** Its forms honour `FieldMeta.secret`, and it logs no answer. */
  secretFields: boolean;
  /** It shows the requests of a `PermissionMeta.batch` as one review. */
  batchReview: boolean;
  /** Nobody is there to answer, so it refuses whatever asks. */
  unattended: boolean;
}

type Capabilities = Parameters<typeof readMeta>[0];

/** Release 0.1.0 said only `review`, which stood for the next two as well. */
export function readAgentOffer(capabilities: Capabilities): AgentOffer {
  const offer = readMeta<AgentOffer>(capabilities);
  const review = offer.review === true;
  return {
    methods: Array.isArray(offer.methods) ? offer.methods : [],
    review,
    messageIds: offer.messageIds ?? review,
    resume: offer.resume ?? review,
    watch: offer.watch === true,
    liveFolders: offer.liveFolders === true,
    commandContext: offer.commandContext === true,
    editorTools: offer.editorTools === true,
    turnCosts: offer.turnCosts === true,
  };
}

/** Release 0.1.0 said only `events` and its methods, which stood for the rest. */
export function readClientOffer(capabilities: Capabilities): ClientOffer {
  const offer = readMeta<ClientOffer>(capabilities);
  const methods = Array.isArray(offer.methods) ? offer.methods : [];
  const events = offer.events === true;
  const knowsMachine = methods.includes('_glm/environment');
  return {
    methods,
    events,
    nestedCalls: offer.nestedCalls ?? events,
    plainOutput: offer.plainOutput ?? events,
    permissionDetails: offer.permissionDetails ?? events,
    quotaWarnings: offer.quotaWarnings ?? events,
    turnCosts: offer.turnCosts === true,
    exactFiles: offer.exactFiles ?? knowsMachine,
    commandLines: offer.commandLines ?? knowsMachine,
    secretFields: offer.secretFields === true,
    batchReview: offer.batchReview === true,
    unattended: offer.unattended === true,
  };
}
