import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startAgent } from '../../support/agent-harness.ts';
import { PLOT } from '../../support/notebooks.ts';
import { docxOf, paragraph, xlsxOf } from '../../support/office.ts';
import { callTool } from '../../support/tool-calls.ts';

/** The archive, with its first part declaring this size. */
function declaring(zip: Buffer, size: number) {
  const changed = Buffer.from(zip);
  changed.writeUInt32LE(size, changed.indexOf('PK\x01\x02') + 24);
  return changed;
}

test('a Word file gives its headings, paragraphs and tables, and can be searched by its path', async () => {
  const row = (...cells: string[]) => `<w:tr>${cells.map((text) => `<w:tc>${paragraph(text)}</w:tc>`).join('')}</w:tr>`;
  const body = `${paragraph('需求', '1')}${paragraph('Retry &amp; wait')}<w:tbl>${row('Code', 'Meaning')}${row('429', 'Busy')}</w:tbl>`;
  const agent = await startAgent({ files: { 'spec.docx': docxOf(body) } });
  expect(await callTool(agent, 'read_file', { path: 'spec.docx' })).toBe(
    '1|# 需求\n2|Retry & wait\n3|| Code | Meaning |\n4|| 429 | Busy |',
  );
  expect(await callTool(agent, 'search_files', { pattern: 'Retry' })).toMatch(
    /^No matches\.\n\[Not text.*spec\.docx\]$/,
  );
  expect(await callTool(agent, 'search_files', { pattern: 'Retry', path: 'spec.docx' })).toBe(
    'spec.docx\n2|Retry & wait',
  );
});

test('an Excel file gives every sheet, with its row numbers, dates, long numbers and results', async () => {
  const orders = [
    '<row r="2"><c r="A2" t="inlineStr"><is><t>订单</t></is></c><c r="C2" s="1"><v>45292</v></c></row>',
    '<row r="5"><c r="A5"><v>12345678901234567</v></c><c r="B5"><f>1+1</f><v>2</v></c></row>',
  ];
  const agent = await startAgent({ files: { 'a.xlsx': xlsxOf({ Orders: orders.join(''), 空: '' }) } });
  expect(await callTool(agent, 'read_file', { path: 'a.xlsx' })).toBe(
    '1|[Sheet Orders]\n2|Row 2:\t订单\t\t2024-01-01\n3|Row 5:\t12345678901234567\t2\n4|[Sheet 空]',
  );
});

test('a document that cannot be read says why, and a zip bomb is not unpacked', async () => {
  const long = docxOf(paragraph('x'.repeat(1e6)));
  const answers = {
    'bomb.docx': [
      declaring(docxOf(paragraph(randomBytes(200_000).toString('hex'))), 100 * 2 ** 20 + 1),
      /unpacks to more than 100 MB/,
    ],
    'liar.docx': [declaring(long, 200), /damaged/],
    'text.xlsx': ['a,b\n', /damaged/],
    'locked.xlsx': [Buffer.from('d0cf11e0a1b11ae1', 'hex'), /password/],
  };
  const agent = await startAgent();
  for (const [path, [content, answer]] of Object.entries(answers)) {
    agent.write({ [path]: content });
    expect(await callTool(agent, 'read_file', { path }), path).toMatch(answer);
  }
});

test('text is never written as a Word file', async () => {
  const agent = await startAgent();
  expect(await callTool(agent, 'write_file', { path: 'a.docx', content: '# Hi' })).toMatch(/no text file/);
  expect(existsSync(join(agent.cwd, 'a.docx'))).toBe(false);
});

test('a WebP or GIF is left out with a notice, whatever it is called, and the rest of the message goes', async () => {
  const agent = await startAgent();
  const image = (mimeType: string, bytes: string) => ({ type: 'image', mimeType, data: btoa(bytes) });
  await agent.prompt([
    { type: 'text', text: 'What is wrong here?' },
    image('image/png', 'RIFF\0\0\0\0WEBPVP8 '),
    image('image/gif', 'GIF89a'),
    image('image/webp', atob(PLOT)),
  ]);
  expect(agent.notices().join()).toMatch(/left out.*image\/webp, image\/gif/);
  const sent = JSON.stringify(agent.zai.requests);
  expect([...new Set(sent.match(/data:image\/[^"]+/g))]).toEqual([`data:image/png;base64,${PLOT}`]);
  expect(sent).toMatch(/What is wrong here\?.*was left out/);
});
