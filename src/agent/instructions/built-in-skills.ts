import { t } from '@vscode/l10n';
import { AGENT_TURNS, type Skill } from './skill-file.ts';

const READING = ['read_file', 'list_files', 'search_files'];

const EXPLORE = `Answer a question about this codebase. You can read but not change it.
Search first, under several likely names at once; then read the parts that matter, and follow calls to their definitions. \
Stop as soon as you can answer.
Give the answer first. Then list the evidence as path:line with a few words each, quoting code only where its exact text \
matters. Keep what you confirmed apart from what you infer, and say where you looked without finding anything.`;

const REVIEW = `Review a change as a careful senior engineer would. Change nothing.
If the task neither holds nor names the change, get it with "git diff HEAD" and "git status --short". Read the code around \
each hunk and its callers before you judge it.
Look for, in this order: wrong behaviour and missed cases; lost data, security holes and races; broken callers or stored \
formats; missing tests; needless complexity. Leave out matters of taste and what a linter would catch.
List the findings, worst first. Give each as path:line, the input or event that triggers it, what then goes wrong, and the \
smallest fix. Drop any that you could not support from the code. If none is left, say so, and say what you checked.`;

const SUMMARIZE = `Summarize the files, pages or text that the task names. Read each to its end, page by page, before you write.
Open with the main point in a sentence or two, then the facts that a reader would act on: decisions, figures, names, dates \
and open questions, exactly as the source gives them. Add nothing of your own. Unless told otherwise stay under 250 words, \
and name anything that you could not read.`;

const TRANSLATE = `Translate the text or files in the task. If no language is named, turn Chinese into English and anything \
else into Simplified Chinese.
Write as a native technical writer would, with one term for one thing, and follow the project's existing translations. \
Leave code, identifiers, paths, URLs, placeholders such as {0} or %s, and the markup's structure exactly as they are.
Write files only if the task asks for it, beside the originals and named as the project names such files; then report the \
paths and any doubtful terms. Otherwise reply with the translation alone.`;

const NEW_SKILL = `Write a new skill as .agents/skills/NAME/SKILL.md in the project, or under the home folder if the user wants \
it everywhere. If its purpose is not clear from the request or this chat, ask first.

The file begins with a header, and the instructions follow it:
---
name: NAME (lower case and hyphens, the same as the folder)
description: What it does and when to use it, in one or two sentences. An agent sees only this until it uses the skill.
---

Add any of these to run it as a subagent with a context of its own, which suits work that reads much and reports little:
- model: a model id, or inherit for the chat's (default: the economy model)
- tools: the tool names that it may use (default: all)
- max_turns: its limit of steps (default: 30)

Write the instructions as steps for a capable agent that is new to the project: the exact commands and paths, which you have \
checked; how to verify the result; what to report. Put long references or scripts in files beside it and say when to open \
them. Finally tell the user that /NAME runs it.`;

const GENERAL = `Do the whole task, and nothing beyond it. Read the relevant code before you edit, follow its conventions, and \
verify what you changed. Then report what you did, what you saw, and what is left.`;

export function generalAgent(): Skill {
  return {
    name: 'general',
    description: 'Any task, with all tools.',
    body: GENERAL,
    agent: { model: 'inherit', maxTurns: AGENT_TURNS },
  };
}

export function builtInSkills(): Skill[] {
  return [
    {
      name: 'explore',
      description:
        'Read-only research across many files, in its own context. Use it for broad questions about the code.',
      label: t('Research the code without filling this chat'),
      body: EXPLORE,
      agent: { tools: [...READING, 'language'] },
    },
    {
      name: 'review',
      description: 'Review a diff or the uncommitted changes for bugs.',
      label: t('Review changes for bugs'),
      body: REVIEW,
      agent: { model: 'inherit', tools: [...READING, 'run_command', 'use_skill'], maxTurns: 40 },
    },
    {
      name: 'summarize',
      description: 'Summarize long files or web pages.',
      label: t('Summarize files or web pages'),
      body: SUMMARIZE,
      agent: { tools: [...READING, 'web_reader'] },
    },
    {
      name: 'translate',
      description: 'Translate documents or message files, keeping their markup.',
      label: t('Translate text or files'),
      body: TRANSLATE,
      agent: { tools: [...READING, 'write_file', 'edit_file'] },
    },
    { name: 'new-skill', description: 'Write a new skill.', label: t('Write a new skill'), body: NEW_SKILL },
  ];
}
