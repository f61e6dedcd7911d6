/** Logging in and out. gqlbox follows the cookie by itself, through the `me` query. */

import { useMutation } from 'gqlbox/react';
import { type SubmitEvent, useEffect, useId, useRef, useState } from 'react';
import { LOGIN_COOKIE } from '../../cookies.js';
import { client } from '../client.js';
import { count, explain } from '../format.js';
import { LOG_IN, type Traveller } from '../operations.js';
import { answers } from '../panel/answers.js';
import { createState, useValue } from '../state.js';
import { dismissNotice, notify, report } from './notices.js';

const isAsking = createState(false);
/** In this tab, which has then said so. */
let hasLoggedOut = false;

export const askToLogIn = () => isAsking.set(true);

/** It needs no server: the page deletes the cookie, and `logout` erases the user's cached data at once. */
async function logOut() {
  // biome-ignore lint/suspicious/noDocumentCookie: not every browser has cookieStore
  document.cookie = `${LOGIN_COOKIE}=; Path=/; Max-Age=0`;
  hasLoggedOut = true;
  const { unsent = 0 } = (await client.logout()) ?? {};
  notify(
    unsent ? `Logged out. ${count(unsent, 'change')} will be sent when you log in again.` : 'Logged out.',
  );
}

/** Counts the users who have left, by logout or expiry, in any tab. What one typed or was told is not for the next. */
export function useDepartures(callSign: string | undefined): number {
  const [departures, setDepartures] = useState(0);
  useEffect(() => {
    if (!callSign) return;
    hasLoggedOut = false;
    dismissNotice();
    return () => {
      setDepartures((before) => before + 1);
      answers.set([]);
      if (!hasLoggedOut)
        notify('Your login has ended. Any unsent changes will be sent when you log in again.');
    };
  }, [callSign]);
  return departures;
}

export function Account({ me }: { me: Traveller | undefined }) {
  return (
    <>
      {me && <strong className="call-sign">{me.id}</strong>}
      <button type="button" onClick={() => (me ? logOut().catch(report) : askToLogIn())}>
        {me ? 'Log out' : 'Log in'}
      </button>
    </>
  );
}

export function LoginDialog() {
  const isOpen = useValue(isAsking);
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => (isOpen ? dialog.current?.showModal() : dialog.current?.close()), [isOpen]);
  return (
    <dialog ref={dialog} aria-label="Log in" onClose={() => isAsking.set(false)}>
      {isOpen && <LoginForm />}
    </dialog>
  );
}

function LoginForm() {
  const id = useId();
  const [callSign, setCallSign] = useState('');
  const [logIn, { loading, error }] = useMutation(LOG_IN);
  const closing = useRef<AbortController>(undefined);
  // However the dialog is closed, that ends every login that it has sent.
  useEffect(() => {
    const controller = new AbortController();
    closing.current = controller;
    return () => controller.abort();
  }, []);

  async function submit(event: SubmitEvent) {
    event.preventDefault();
    if (loading) return;
    const { data } = await logIn({ variables: { callSign }, signal: closing.current?.signal });
    if (data) isAsking.set(false);
  }

  return (
    <form onSubmit={submit}>
      <h2>Log in</h2>
      <p className="hint">
        Choose any call sign. There is no password, and each call sign has its own trips and its own cache.
      </p>
      <div className="field">
        <label htmlFor={id}>Call sign</label>
        <input
          id={id}
          required
          autoComplete="nickname"
          spellCheck={false}
          value={callSign}
          onChange={({ target }) => setCallSign(target.value)}
        />
      </div>
      {error && (
        <p className="problem" role="alert">
          {explain(error)}
        </p>
      )}
      <footer>
        <button type="button" onClick={() => isAsking.set(false)}>
          Cancel
        </button>
        <button type="submit" className="primary" aria-disabled={loading}>
          {loading ? 'Logging in…' : 'Continue'}
        </button>
      </footer>
    </form>
  );
}
