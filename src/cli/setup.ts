import { t } from '@vscode/l10n';
import { checkKey, type KeyVerdict } from '../glm/account.ts';
import { resolveEndpoint } from '../glm/endpoint.ts';
import { FIRST_CONNECTION, HOST_PRESETS, isConnectionName, originOf, zaiBaseUrl } from '../protocol/connections.ts';
import { connectionsPath, saveConnection } from './connections.ts';
import { type Credentials, credentialsPath, writeCredentials } from './credentials.ts';
import { useProxy } from './proxy.ts';
import { type Questions, withQuestions } from './questions.ts';

export function setup(env: NodeJS.ProcessEnv, version: string, name = FIRST_CONNECTION): Promise<void> {
  return withQuestions((questions) =>
    name === FIRST_CONNECTION ? setUpFirst(questions, env) : setUpNamed(questions, env, version, name),
  );
}

/** Asks for the key, the region and the billing. Piped input answers in that order, and may end after the key. */
async function setUpFirst(questions: Questions, env: NodeJS.ProcessEnv): Promise<void> {
  console.error(t('Get a key at https://z.ai/manage-apikey/apikey-list, or in China at https://open.bigmodel.cn.'));
  console.error(t('For OpenRouter, Ollama or another host, run "glm-agent --setup --connection NAME" instead.'));
  const apiKey = await questions.askHidden(t('API key (hidden):'));
  if (!apiKey) throw new Error(t('No key was entered. Nothing was saved.'));
  const credentials = { apiKey, ...(await askZaiService(questions)) };
  // Throws for a key that no request could carry.
  resolveEndpoint(credentials, '');
  writeCredentials(env, credentials);
  console.error(t('Saved in {0}.', credentialsPath(env)));
  console.error(t('Try it with "{0}".', 'glm-agent --doctor'));
}

/** Asks for the host, its address and the key, and tries the key. */
async function setUpNamed(questions: Questions, env: NodeJS.ProcessEnv, version: string, name: string): Promise<void> {
  if (!isConnectionName(name)) throw new Error(t('A name has up to 40 letters, digits, dots, dashes or underscores.'));
  let baseUrl = await askBaseUrl(questions);
  const apiKey = (await questions.askHidden(t('API key (hidden; empty if none is needed):'))) || undefined;
  useProxy(env);
  const tryKey = (): Promise<KeyVerdict> =>
    checkKey(
      resolveEndpoint({ baseUrl, apiKey, region: 'global', billing: 'payg' }, version),
      new AbortController().signal,
    );
  let check = await tryKey();
  if (check.baseUrl) {
    console.error(check.text);
    baseUrl = await questions.choose(t('Address, 1 for {0} or 2 to keep yours [1]:', check.baseUrl), [
      check.baseUrl,
      baseUrl,
    ]);
    check = await tryKey();
  }
  const { verdict, text } = check;
  if (verdict === 'refused') throw new Error(`${text} ${t('Nothing was saved.')}`);
  console.error(text);
  saveConnection(env, name, { baseUrl }, apiKey);
  console.error(t('Saved in {0}.', connectionsPath(env)));
  console.error(t('Try it with "{0}".', `glm-agent --doctor --connection ${name}`));
}

async function askBaseUrl(questions: Questions): Promise<string> {
  const hosts = [{ id: 'zai', name: 'Z.AI' }, ...HOST_PRESETS, { id: 'custom', name: t('Custom URL') }];
  console.error(hosts.map(({ name }, index) => `  ${index + 1}  ${name}`).join('\n'));
  const { id } = await questions.choose(t('Host [1]:'), hosts);
  if (id === 'zai') {
    const { region, billing } = await askZaiService(questions);
    return zaiBaseUrl(region, billing);
  }
  const preset = HOST_PRESETS.find((each) => each.id === id);
  if (preset?.keyPage) return preset.baseUrl;
  const question = preset ? t('Base URL [{0}]:', preset.baseUrl) : t('Base URL:');
  const baseUrl = (await questions.ask(question)) || (preset?.baseUrl ?? '');
  if (originOf(baseUrl)) return baseUrl;
  throw new Error(`${t('Enter a URL that begins with http:// or https://.')} ${t('Nothing was saved.')}`);
}

async function askZaiService({ choose }: Questions): Promise<Omit<Credentials, 'apiKey'>> {
  const region = await choose(t('Region, 1 for global or 2 for China [1]:'), ['global', 'china'] as const);
  const billing = await choose(t('Billing, 1 for the Coding Plan or 2 for pay as you go [1]:'), [
    'plan',
    'payg',
  ] as const);
  if (billing === 'plan') {
    console.error(t('Z.AI limits the Coding Plan to the tools that it lists, and GLM Agent is not on that list.'));
  }
  return { region, billing };
}
