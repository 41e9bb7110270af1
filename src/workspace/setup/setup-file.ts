import { type BigIntStats, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { t } from '@vscode/l10n';
import { errorCode, errorText } from '../../system/errors.ts';
import { decodeText } from '../../system/text/decode.ts';

/** `~/.claude.json` holds a history too, and grows to several megabytes. */
const MAX_MEGABYTES = 64;
const MAX_REMEMBERED = 200;

export type Table = Record<string, unknown>;

export interface JsonFile {
  /** As much as could be read. */
  value: Table;
  /** Finishes the sentence "… was skipped:". */
  problem?: string;
}

const parsedFiles = new Map<string, { stamp: string; file: Promise<JsonFile> }>();

/** Undefined where there is no such file. It may have comments, and is parsed again only once it has changed. */
export async function readJsonFile(path: string): Promise<JsonFile | undefined> {
  try {
    const stamp = stampOf(path);
    if (!stamp) return undefined;
    if (parsedFiles.size > MAX_REMEMBERED) parsedFiles.clear();
    if (parsedFiles.get(path)?.stamp !== stamp) parsedFiles.set(path, { stamp, file: parseFile(path) });
    return await parsedFiles.get(path)!.file;
  } catch (error) {
    parsedFiles.delete(path);
    return { value: {}, problem: errorText(error) };
  }
}

/** Empty where there is no such file. */
export async function readSetupText(path: string): Promise<string> {
  const stats = fileAt(path);
  if (!stats) return '';
  if (stats.size > MAX_MEGABYTES * 2 ** 20) throw new Error(t('it is larger than {0} MB', MAX_MEGABYTES));
  return (await decodeText(await readFile(path))).text.replace(/^\uFEFF/, '');
}

export function tableOf(value: unknown): Table {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? (value as Table) : {};
}

/** The texts in a list, or the one text. */
export function textsOf(value: unknown): string[] {
  return [value].flat().filter((each) => typeof each === 'string');
}

function fileAt(path: string): BigIntStats | undefined {
  try {
    const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
    return stats?.isFile() ? stats : undefined;
  } catch (error) {
    if (errorCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

function stampOf(path: string): string | undefined {
  const stats = fileAt(path);
  return stats && `${stats.ino} ${stats.size} ${stats.mtimeNs} ${stats.ctimeNs}`;
}

async function parseFile(path: string): Promise<JsonFile> {
  const [text, { parse }] = await Promise.all([readSetupText(path), import('jsonc-parser')]);
  const errors: Parameters<typeof parse>[1] = [];
  const parsed: unknown = parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  const value = tableOf(parsed);
  const [error] = errors;
  if (!error) return parsed === undefined || parsed === value ? { value } : { value, problem: t('it is no object') };
  return { value, problem: t('it is not valid JSON at line {0}', text.slice(0, error.offset).split('\n').length) };
}
