import {
  type AuthMethod,
  type ClientCapabilities,
  type InitializeRequest,
  type InitializeResponse,
  PROTOCOL_VERSION,
} from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { withMeta } from '../../protocol/meta.ts';
import type { AgentOffer } from '../../protocol/offers.ts';
import type { AgentHost } from '../../protocol/settings.ts';

/** The answer to `initialize`. */
export function handshake(
  host: AgentHost,
  request: InitializeRequest,
  methods: AgentOffer['methods'],
): InitializeResponse {
  const authMethods: AuthMethod[] = [
    {
      id: 'api_key',
      name: t('Z.AI API key'),
      description: t('Uses Z_AI_API_KEY, or the key saved by "glm-agent --setup"'),
    },
  ];
  if (host.terminalSetup) authMethods.unshift(...setupMethods(request.clientCapabilities ?? {}));
  return {
    protocolVersion: PROTOCOL_VERSION,
    agentInfo: { name: 'glm-agent', title: 'GLM Agent', version: host.version },
    authMethods,
    agentCapabilities: {
      loadSession: true,
      promptCapabilities: { image: true, embeddedContext: true },
      mcpCapabilities: { http: true },
      auth: { logout: {} },
      sessionCapabilities: {
        list: {},
        resume: {},
        fork: {},
        close: {},
        delete: {},
        title: {},
        additionalDirectories: {},
        systemPrompt: { mode: { override: {} } },
      },
      ...withMeta<AgentOffer>({
        methods,
        review: true,
        messageIds: true,
        resume: true,
        watch: true,
        liveFolders: true,
        commandContext: true,
        editorTools: true,
        turnCosts: true,
      }),
    },
  };
}

function setupMethods({ auth, _meta }: ClientCapabilities): AuthMethod[] {
  const method = { id: 'setup', name: t('Enter a Z.AI API key') };
  if (auth?.terminal) return [{ ...method, type: 'terminal', args: ['--setup'] }];
  if (_meta?.['terminal-auth'] !== true) return [];
  // The form from before ACP had one, in which the agent names the whole command.
  const launch = { command: process.execPath, args: [...process.argv.slice(1, 2), '--setup'], label: method.name };
  return [{ ...method, _meta: { 'terminal-auth': launch } }];
}
