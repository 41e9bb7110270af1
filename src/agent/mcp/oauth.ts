import {
  auth,
  type AuthProvider,
  extractWWWAuthenticateParams,
  type FetchLike,
  type OAuthClientProvider,
  type OAuthDiscoveryState,
  OAuthError,
  refreshAuthorization,
  type StoredOAuthClientInformation,
  type StoredOAuthTokens,
} from '@modelcontextprotocol/client';
import { t } from '@vscode/l10n';
import { isSafePage } from '../../protocol/forms.ts';
import type { SecretStore } from '../../protocol/settings.ts';
import { within } from '../../system/abort.ts';
import type { RemoteLaunch } from '../../system/mcp-launch.ts';
import { listenForCallback } from './callback.ts';
import { type Challenge, NeedsSignIn } from './needs.ts';
import type { McpUser } from './user.ts';
import { VaultEntry } from './vault.ts';

const REQUEST_TIMEOUT_MS = 30_000;
const SIGN_IN_MINUTES = 5;

interface Grant {
  client?: StoredOAuthClientInformation;
  tokens?: StoredOAuthTokens;
  /** Who issued the tokens. The refresh token goes only there, whatever the server says later. */
  discovery?: OAuthDiscoveryState;
  resource?: string;
}

/** The user's sign-in to one address. Chats and windows share it. */
export class OAuthAccount implements AuthProvider {
  readonly #launch: RemoteLaunch;
  readonly #entry: VaultEntry<Grant>;
  #lastSent: string | undefined;
  #renewing: Promise<void> | undefined;

  constructor(launch: RemoteLaunch, store: SecretStore) {
    this.#launch = launch;
    this.#entry = new VaultEntry(store, 'oauth', launch.url);
  }

  async token(): Promise<string | undefined> {
    this.#lastSent = (await this.#entry.read()).tokens?.access_token;
    return this.#lastSent;
  }

  /** A refresh token may work only once, so requests that fail together share one renewal. */
  onUnauthorized({ response }: { response: Response }): Promise<void> {
    this.#renewing ??= this.#renew(extractWWWAuthenticateParams(response)).finally(() => {
      this.#renewing = undefined;
    });
    return this.#renewing;
  }

  forget(): Promise<void> {
    return this.#entry.delete();
  }

  /** False if the user would rather not. Nothing is stored until it has worked. */
  async signIn(name: string, challenge: Challenge, user: McpUser, signal: AbortSignal): Promise<boolean> {
    // Another window has signed in meanwhile.
    const stored = (await this.#entry.read()).tokens;
    if (stored && stored.access_token !== this.#lastSent) return true;
    const { url: serverUrl, oauth } = this.#launch;
    const callback = await listenForCallback(oauth?.callbackPort);
    try {
      const client = oauth?.clientId ? { client_id: oauth.clientId, client_secret: oauth.clientSecret } : undefined;
      const attempt: Attempt = { grant: { client }, page: '', verifier: '' };
      const provider = providerFor(attempt, callback.url, callback.state);
      const { resourceMetadataUrl, scope } = challenge;
      const options = { serverUrl, resourceMetadataUrl, scope, fetchFn: plainFetch(signal) };
      await auth(provider, options).catch((cause: unknown) => {
        const advice = t('It wants a sign-in that could not begin. Give it a token in "headers", or "oauth.clientId".');
        throw new Error(advice, { cause });
      });
      if (!isSafePage(attempt.page)) throw new Error(t('Its sign-in page is not an HTTPS address. Tell its owner.'));
      const message = t('Sign in to use the MCP server {0}.', name);
      if ((await user.ask({ message, url: attempt.page }, signal)).action !== 'accept') return false;

      user.busy(t('Waiting for you to sign in to {0}…', name));
      const query = await within(SIGN_IN_MINUTES * 60_000, callback.visited, signal);
      if (!query) throw new Error(t('The sign-in was not finished within {0} minutes.', SIGN_IN_MINUTES));
      const authorizationCode = query.get('code');
      if (!authorizationCode) throw new Error(t('The sign-in was refused: {0}', query.get('error') ?? ''));
      await auth(provider, { ...options, authorizationCode, iss: query.get('iss') ?? undefined });
      await this.#entry.write(attempt.grant);
      return true;
    } finally {
      callback.close();
    }
  }

  async #renew(challenge: Challenge): Promise<void> {
    const refused = this.#lastSent;
    const grant = await this.#entry.read();
    const { client, tokens, discovery, resource } = grant;
    // Another window has renewed it.
    if (tokens && tokens.access_token !== refused) return;
    if (!client || !discovery || !tokens?.refresh_token) throw new NeedsSignIn(challenge);
    try {
      const renewed = await refreshAuthorization(discovery.authorizationServerUrl, {
        metadata: discovery.authorizationServerMetadata,
        clientInformation: client,
        refreshToken: tokens.refresh_token,
        resource,
        fetchFn: plainFetch(),
      });
      await this.#entry.write({ ...grant, tokens: { ...tokens, ...renewed } });
    } catch (error) {
      // An outage is no reason to sign in again.
      if (!(error instanceof OAuthError) || /server_error|temporarily|too_many/.test(error.code)) throw error;
      const now = (await this.#entry.read()).tokens;
      if (!now || now.access_token === refused) throw new NeedsSignIn(challenge);
    }
  }
}

interface Attempt {
  grant: Grant;
  page: string;
  verifier: string;
}

function providerFor(attempt: Attempt, redirectUrl: string, state: string): OAuthClientProvider {
  const { grant } = attempt;
  const keep = (change: Grant): void => void Object.assign(grant, change);
  return {
    redirectUrl,
    clientMetadata: {
      client_name: 'GLM Agent',
      redirect_uris: [redirectUrl],
      grant_types: ['authorization_code', 'refresh_token'],
      response_types: ['code'],
      token_endpoint_auth_method: 'none',
    },
    // Its only advice is about stored clients, and an attempt starts with none.
    sdkLogger: { warn() {} },
    state: () => state,
    clientInformation: () => grant.client,
    saveClientInformation: (client) => keep({ client }),
    tokens: () => undefined,
    saveTokens: (tokens) => keep({ tokens }),
    discoveryState: () => grant.discovery,
    saveDiscoveryState: (discovery) => keep({ discovery }),
    saveResourceUrl: (resource) => keep({ resource }),
    codeVerifier: () => attempt.verifier,
    saveCodeVerifier(verifier) {
      attempt.verifier = verifier;
    },
    redirectToAuthorization(page) {
      attempt.page = page.href;
    },
  };
}

/** Not the transport's `fetch`: the headers that are set for the server must not reach its sign-in service. */
function plainFetch(...signals: AbortSignal[]): FetchLike {
  return (url, init) =>
    fetch(url, { ...init, signal: AbortSignal.any([...signals, AbortSignal.timeout(REQUEST_TIMEOUT_MS)]) });
}
