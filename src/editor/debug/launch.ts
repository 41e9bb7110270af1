import { stat } from 'node:fs/promises';
import { extname } from 'node:path';
import * as vscode from 'vscode';
import type { DebugCall, DebugPlan } from '../../protocol/debug.ts';
import { isInside, shortName } from '../../system/paths.ts';
import { keyVariables } from '../../system/process/environment.ts';
import { findProgram } from '../../system/process/find-program.ts';
import { editorUri } from '../files/documents.ts';
import { terminalEnvironment, userShell } from '../terminals/profile.ts';

type Launch = NonNullable<DebugPlan['launch']>;
type Configuration = Launch['configuration'];

const MAX_CONFIGURATION_CHARS = 20_000;
const JAVASCRIPT = /^\.[cm]?[jt]s$/;
/** These take null to remove a variable. The others get an empty one. */
const REMOVES_NULL = /^((pwa-)?node|debugpy)$/;

/** What `start` would launch, and that as the user should read it. */
export async function planLaunch(call: DebugCall): Promise<{ launch: Launch; code: string }> {
  const planned = call.program ? await planProgram(call.program, call) : planConfiguration(call);
  const type = String(planned.launch.configuration.type);
  if (!installedDebuggers().includes(type)) {
    const extension = type === 'debugpy' ? 'the Python Debugger extension (ms-python.debugpy)' : 'an extension for it';
    throw new Error(`No debugger of the type "${type}" is installed. Ask the user to install ${extension}.`);
  }
  return planned;
}

/** The configuration as it is launched: never with an API key, and a bare program with the environment of a command. */
export async function withEnvironment(
  { folder, configuration }: Launch,
  isBareProgram: boolean,
  keys: string[],
): Promise<Configuration> {
  if (configuration.request !== 'launch') return configuration;
  const removed = REMOVES_NULL.test(String(configuration.type)) ? null : '';
  const names = keyVariables(process.env, keys);
  const hidden = Object.fromEntries(names.map((name) => [name, removed]));
  if (!isBareProgram) return names.length > 0 ? hideKeys(configuration, hidden) : configuration;

  const env = await terminalEnvironment(await userShell(), folder, {}, keys);
  // VS Code would take `${…}` in a value for one of its variables.
  const changed = Object.entries(env).filter(([name, value]) => value !== process.env[name] && !value?.includes('${'));
  const runtime = configuration.type === 'node' ? { runtimeExecutable: await findProgram('node', env) } : {};
  if (configuration.type === 'node' && !runtime.runtimeExecutable)
    throw new Error('node is not on the PATH. Ask the user to install Node.js, or use a configuration.');
  return { ...configuration, ...runtime, env: { ...hidden, ...Object.fromEntries(changed) } };
}

/** What the configuration itself sets is the user's choice, and stays. */
function hideKeys(configuration: Configuration, hidden: Record<string, string | null>): Configuration {
  const hideIn = (part: Configuration): Configuration => {
    if (!String(configuration.type).startsWith('cpp')) return { ...part, env: { ...hidden, ...Object(part.env) } };
    const pairs = Object.keys(hidden).map((name) => ({ name, value: '' }));
    return { ...part, environment: [...pairs, ...(Array.isArray(part.environment) ? part.environment : [])] };
  };
  // A section for one system replaces the whole `env` there.
  const sections = ['windows', 'osx', 'linux']
    .filter((system) => ['env', 'environment'].some((name) => name in Object(configuration[system])))
    .map((system) => [system, hideIn(Object(configuration[system]))]);
  return { ...hideIn(configuration), ...Object.fromEntries(sections) };
}

async function planProgram(
  program: string,
  { roots, args = [] }: DebugCall,
): Promise<{ launch: Launch; code: string }> {
  const name = shortName(roots, program);
  if (!(await stat(program).catch(() => undefined))?.isFile()) throw new Error(`There is no file ${name}.`);
  if ([program, ...args].some((each) => each.includes('${')))
    throw new Error('VS Code would replace "${…}" in the program or its args. Leave that out.');
  const extension = extname(program).toLowerCase();
  const isPython = extension === '.py';
  if (!isPython && !JAVASCRIPT.test(extension))
    throw new Error(`Only a JavaScript or Python file starts without a configuration. ${listConfigurations(roots)}`);

  const folder = roots.find((root) => isInside(root, program)) ?? roots[0]!;
  const common = { name: `GLM: ${name}`, request: 'launch', program, args, cwd: folder, console: 'internalConsole' };
  const configuration = isPython
    ? { ...common, type: 'debugpy', redirectOutput: true }
    : { ...common, type: 'node', outputCapture: 'std', skipFiles: ['<node_internals>/**'] };
  const words = [isPython ? 'python' : 'node', name, ...args];
  const code = words.map((word) => (/^[^\s"']+$/.test(word) ? word : JSON.stringify(word))).join(' ');
  return { launch: { folder, configuration }, code };
}

function planConfiguration({ roots, configuration: wanted }: DebugCall): { launch: Launch; code: string } {
  if (!wanted) throw new Error(`start needs a program or a configuration. ${listConfigurations(roots)}`);
  const launch = configurations(roots).find(({ configuration }) => configuration.name === wanted);
  if (!launch) throw new Error(`No launch configuration is called "${wanted}". ${listConfigurations(roots)}`);
  const code = inOwnFolder(launch);
  if (code.length > MAX_CONFIGURATION_CHARS)
    throw new Error(`"${wanted}" is too long to review: over ${MAX_CONFIGURATION_CHARS} characters.`);
  return { launch: { folder: launch.folder, configuration: JSON.parse(code) as Configuration }, code };
}

/** As JSON. VS Code does not know a chat's worktree, and would run the code of the user's checkout. */
function inOwnFolder({ folder, configuration }: Launch): string {
  if (vscode.workspace.getWorkspaceFolder(editorUri(folder))) return JSON.stringify(configuration, null, 2);
  if (configuration.preLaunchTask || configuration.postDebugTask)
    throw new Error(
      "Its task would run in the user's checkout, not in this worktree. Build here, and start the program.",
    );
  const spelled = JSON.stringify(folder).slice(1, -1);
  const json = JSON.stringify({ cwd: folder, ...configuration }, null, 2);
  return json.replace(/\$\{workspace(Folder|Root)\}/g, () => spelled);
}

/** Those of each folder's launch.json, then those of the workspace file and the user's settings. */
function configurations(roots: string[]): Launch[] {
  return roots.flatMap((folder) => {
    const found = vscode.workspace.getConfiguration('launch', editorUri(folder)).inspect('configurations');
    return [found?.workspaceFolderValue, found?.workspaceValue, found?.globalValue]
      .flatMap((list) => (Array.isArray(list) ? (list as Configuration[]) : []))
      .filter((configuration) => typeof configuration?.name === 'string')
      .map((configuration) => ({ folder, configuration }));
  });
}

function listConfigurations(roots: string[]): string {
  const names = new Set(configurations(roots).map(({ configuration }) => JSON.stringify(configuration.name)));
  return names.size > 0
    ? `The configurations are: ${[...names].slice(0, 50).join(', ')}.`
    : 'The project has no configuration in .vscode/launch.json.';
}

function installedDebuggers(): string[] {
  return vscode.extensions.all.flatMap(({ packageJSON }) =>
    ((packageJSON.contributes?.debuggers ?? []) as { type: string }[]).map(({ type }) => type),
  );
}
