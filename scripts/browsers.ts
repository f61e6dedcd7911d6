/** Finds the browsers that tests run in: by a setting, on PATH, then in the usual places. */

import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { isExecutable, onPath } from './programs.mjs';

export type Engine = 'chromium' | 'firefox' | 'webkit';

const inProgramFiles = (path: string) =>
  [process.env.ProgramFiles, process.env['ProgramFiles(x86)'], process.env.LOCALAPPDATA].flatMap((folder) =>
    folder ? [join(folder, path)] : [],
  );

const CANDIDATES: Record<Engine, () => string[]> = {
  chromium: () => [
    ...onPath('chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable', 'microsoft-edge'),
    '/opt/google/chrome/chrome',
    '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
    '/Applications/Chromium.app/Contents/MacOS/Chromium',
    '/Applications/Microsoft Edge.app/Contents/MacOS/Microsoft Edge',
    ...inProgramFiles('Google/Chrome/Application/chrome.exe'),
    ...inProgramFiles('Microsoft/Edge/Application/msedge.exe'),
    chromium.executablePath(),
  ],
  firefox: () => [
    ...onPath('firefox', 'firefox-esr'),
    '/Applications/Firefox.app/Contents/MacOS/firefox',
    ...inProgramFiles('Mozilla Firefox/firefox.exe'),
  ],
  webkit: () => onPath('WebKitWebDriver'),
};

const settingFor = (engine: Engine) => `GQLBOX_${engine.toUpperCase()}`;

export function findBrowser(engine: Engine): string | undefined {
  const chosen = process.env[settingFor(engine)];
  if (!chosen) return CANDIDATES[engine]().find(isExecutable);
  if (isExecutable(chosen)) return chosen;
  throw new Error(`${settingFor(engine)} is "${chosen}", which is not an executable file.`);
}

export function requireBrowser(engine: Engine): string {
  const path = findBrowser(engine);
  if (path) return path;
  throw new Error(`Found no ${engine}. Install it, or set ${settingFor(engine)} to its executable.`);
}

/** The engines that GQLBOX_BROWSERS lists; Chromium alone when it is unset. */
export function chosenEngines(): Engine[] {
  const names = (process.env.GQLBOX_BROWSERS || 'chromium').trim().split(/[\s,]+/);
  return names.map((name) => {
    if (Object.hasOwn(CANDIDATES, name)) return name as Engine;
    throw new Error(`GQLBOX_BROWSERS names "${name}"; it takes ${Object.keys(CANDIDATES).join(', ')}.`);
  });
}
