import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ROOT } from './project.ts';

const PACKAGE_FOLDER = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/;
const NOTICE_FILE = /^(licen[cs]e|notice|copying|third[-_]?party)/i;

/** The licence and notice files of every package that one of these bundled files comes from. */
export async function collectLicences(bundledFiles: string[]): Promise<string> {
  const folders = new Set(
    bundledFiles.flatMap((file) => PACKAGE_FOLDER.exec(file.replace(/^\(disabled\):/, '')) ?? []),
  );
  const sections = await Promise.all([...folders].map((folder) => describePackage(join(ROOT, folder))));
  return ['GLM Agent bundles the packages below.', ...new Set(sections.sort())].join(`\n\n${'='.repeat(80)}\n`) + '\n';
}

async function describePackage(folder: string): Promise<string> {
  const { name, version, license, author } = JSON.parse(await readFile(join(folder, 'package.json'), 'utf8'));
  const files = (await readdir(folder, { withFileTypes: true })).filter(
    (entry) => entry.isFile() && NOTICE_FILE.test(entry.name),
  );
  if (!license && files.length === 0) throw new Error(`${name} states no licence, so it cannot be bundled.`);
  const texts = await Promise.all(files.map((file) => readFile(join(folder, file.name), 'utf8')));
  const body =
    texts.join('\n\n').trim() || `By ${author?.name ?? author ?? 'its authors'}. The package has no licence file.`;
  return `${name} ${version} (${license ?? 'see below'})\n\n${body}`;
}
