// Asks the node what it sees, once a second. The URL's fragment may have:
//   token  the node's token, which is taken out of the address bar and kept for this tab
//   page   the URL whose holders are shown
'use strict';

const POLL_MS = 1000;
const PATIENCE_MS = 10000;

const overlay = new Overlay();
const tokenField = /** @type {HTMLInputElement} */ (byId('token'));
const urlField = /** @type {HTMLInputElement} */ (byId('url'));
let token = '';
let chosenPage = '';
/** Counts the calls of `watch`, so that only the latest goes on. */
let watches = 0;

/**
 * A browser that is told to keep nothing for sites refuses storage. A reload then asks for the token again.
 * @param {string|null} given Null to use the one that is kept.
 */
function useToken(given) {
  token = given ?? token;
  try {
    token = given ?? sessionStorage.getItem('token') ?? '';
    sessionStorage.setItem('token', token);
  } catch (error) {
    if (!(error instanceof DOMException)) throw error;
  }
}

function readFragment() {
  const settings = new URLSearchParams(location.hash.slice(1));
  useToken(settings.get('token'));
  settings.delete('token');
  history.replaceState(null, '', String(settings) ? `#${settings}` : location.pathname);
  chosenPage = urlField.value = settings.get('page') ?? '';
  overlay.survey.sought = undefined;
  watch();
}

/**
 * @param {string} text
 * @param {boolean} isLost
 */
function showState(text, isLost) {
  refresh(byId('state'), text);
  document.body.classList.toggle('lost', isLost);
}

/** @param {string} reason */
function askForToken(reason) {
  useToken('');
  showState(reason, true);
  byId('overlay').hidden = true;
  byId('gate').hidden = false;
  tokenField.focus();
}

/**
 * Null if the node refuses the token.
 * @returns {Promise<Survey|null>}
 */
async function fetchSurvey() {
  const patience = new AbortController();
  setTimeout(() => patience.abort(new Error('it does not answer')), PATIENCE_MS);
  const reply = await fetch(`overlay${chosenPage && `?page=${encodeURIComponent(chosenPage)}`}`, {
    // Over TLS the browser's certificate is the proof, and the header only shows that this page is asking.
    headers: {Authorization: `Bearer ${token || 'certificate'}`},
    signal: patience.signal,
  });
  if (reply.status === 401) return null;
  if (!reply.ok) throw new Error((await reply.text()).trim());
  const survey = await reply.json();
  if (survey.format !== 1) throw new Error('it has changed its format, so reload this page');
  return survey;
}

function draw() {
  if (!byId('overlay').hidden) drawPanels(overlay, chosenPage);
}

async function watch() {
  const mine = ++watches;
  if (!token && location.protocol !== 'https:') return askForToken('Not watching yet');
  if (!/^[!-~]*$/.test(token)) return askForToken('That is not a token');
  while (mine === watches) {
    try {
      const survey = await fetchSurvey();
      if (mine !== watches) return;
      if (!survey) return askForToken('The node refused the token');
      overlay.take(survey, Date.now());
      document.title = `${survey.node} · hopcache`;
      showState(`Live, as seen from ${survey.node}`, false);
      byId('gate').hidden = true;
      byId('overlay').hidden = false;
      draw();
    } catch (error) {
      const last = overlay.history.at(-1);
      const since = last ? ` since ${new Date(last.time).toLocaleTimeString()}` : '';
      const reason = error instanceof Error ? error.message : error;
      showState(`No news from ${overlay.survey.node || 'the node'}${since} (${reason}). Still trying.`, true);
    }
    await new Promise(resolve => setTimeout(resolve, POLL_MS));
  }
}

byId('sign-in').onsubmit = event => {
  event.preventDefault();
  useToken(tokenField.value.trim());
  tokenField.value = '';
  watch();
};
byId('seek').onsubmit = event => {
  event.preventDefault();
  location.hash = String(new URLSearchParams(urlField.value.trim() ? {page: urlField.value.trim()} : {}));
};
// Its own button for clearing it sends no submit.
urlField.oninput = () => {
  if (!urlField.value) location.hash = '';
};
addEventListener('hashchange', readFragment);
addEventListener('resize', draw);
readFragment();
