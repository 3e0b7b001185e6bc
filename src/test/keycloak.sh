# shellcheck shell=bash disable=SC2154 # scripts/keycloak sources this, and sets the variables.
# The test against a running Keycloak. It uses the commands that an operator uses.

sip_port=${SIP_PORT:-5160}
duration=300
interval=5

pass() {
  echo "ok: $1"
}

count() {
  grep -c "^$2" "$lab/$1.log" || true
}

has_more() {
  (($(count "$1" "$2") > $3))
}

token_of() {
  ./mcvideo token --login-name "$1" --login-password-file "$lab/$1.password"
}

json_field() {
  grep -o "\"$1\":\"[^\"]*\"" | head -n 1 | cut -d '"' -f 4
}

active_key() {
  kcadm get keys -r mcvideo | tr -d ' \n' | json_field RS256
}

# expect_refusal CAUSE, with the token on standard input.
expect_refusal() {
  local said
  if said=$(./mcvideo token --explain); then fail "a token was accepted: $said"; fi
  grep -q "$1" <<<"$said" || fail "expected \"$1\", but got: $said"
}

# curl plays the browser. The redirect goes to the port on which the command waits.
check_browser_login() {
  ./mcvideo token --login --explain alice >"$lab/browser.log" 2>&1 &
  local command=$! url action
  children+=("$command")
  await 60 "the login URL" grep -qs "open this" "$lab/browser.log"
  url=$(grep -o 'http://.*' "$lab/browser.log")
  action=$(curl -fsS -c "$lab/cookies" "$url" | grep -o 'action="[^"]*"' | cut -d '"' -f 2 | sed 's/&amp;/\&/g')
  curl -fsSL -b "$lab/cookies" -d username=alice --data-urlencode "password@$lab/alice.password" "$action" >/dev/null
  wait "$command" || fail "$(<"$lab/browser.log")"
  pass "login through a loopback redirect: $(tail -n 1 "$lab/browser.log")"
  curl -sS -o /dev/null -w '%{redirect_url}' "${url//code_challenge/x}" | grep -q 'error=invalid_request' ||
    fail "Keycloak takes a request without PKCE"
  pass "Keycloak refuses a request without PKCE"
}

check_wrong_password() {
  echo wrong >"$lab/wrong.password"
  if ./mcvideo token --login-name bob --login-password-file "$lab/wrong.password" >"$lab/wrong.log" 2>&1; then
    fail "a wrong password was accepted"
  fi
  grep -q "Invalid username or password" "$lab/wrong.log" || fail "$(<"$lab/wrong.log")"
  pass "a wrong password is named as the cause"
}

# Keycloak's own client admin-cli gives carol the tokens for her account page.
check_account() {
  local tokens
  tokens=$(curl -fsS -d grant_type=password -d client_id=admin-cli -d scope=openid -d username=carol \
    --data-urlencode "password@$lab/carol.password" "$issuer/protocol/openid-connect/token")
  json_field id_token <<<"$tokens" | expect_refusal 'typ is "ID"'
  json_field refresh_token <<<"$tokens" | expect_refusal 'typ is "Refresh"'
  pass "an ID token and a refresh token are refused as such"

  kcadm create clients -r mcvideo -s clientId=account-test -s publicClient=true -s directAccessGrantsEnabled=true
  curl -fsS -d grant_type=password -d client_id=account-test -d username=carol \
    --data-urlencode "password@$lab/carol.password" "$issuer/protocol/openid-connect/token" |
    json_field access_token | sed 's/^/Authorization: Bearer /' >"$lab/account.header"
  [ "$(edit_account carol)" = 204 ] || fail "carol cannot edit her account at all: $(<"$lab/account.log")"
  [ "$(edit_account dispatch)" = 400 ] || fail "carol can change her mcvideo_id"
  grep -q read-only "$lab/account.log" || fail "$(<"$lab/account.log")"
  pass "a user can change her first name, and not her mcvideo_id"
}

edit_account() {
  curl -sS -o "$lab/account.log" -w '%{http_code}' -H "@$lab/account.header" -H 'Accept: application/json' \
    -H 'Content-Type: application/json' "$issuer/account" \
    -d "{\"username\":\"carol\",\"firstName\":\"Carol\",\"attributes\":{\"mcvideo_id\":[\"sip:$1@mcvideo.example\"]}}"
}

# start_client NAME INPUT OPTION...
start_client() {
  local name=$1 input=$2
  shift 2
  ./mcvideo client "$name" --server "127.0.0.1:$sip_port" "$@" <"$input" >"$lab/$name.log" 2>&1 &
  children+=("$!")
  await 60 "$name to authorise" grep -qs "^authorised" "$lab/$name.log"
}

recordings() {
  find "$lab/video" -name '*.h264' -size +0 | wc -l
}

has_recorded() {
  (($(recordings) > $1))
}

# alice calls, the callee answers by itself, and alice hangs up. bob also gets video each time.
call() {
  local joined left recorded
  joined=$(count "$1" joined) left=$(count "$1" left) recorded=$(recordings)
  echo "private $1 auto" >&3
  await 10 "$1 to be called" has_more "$1" joined "$joined"
  if [ "$1" = bob ]; then
    echo "transmit test" >&3
    await 10 "bob to get video" has_more bob receiving "$calls"
    sleep 1
  fi
  echo leave >&3
  await 10 "the call to $1 to end" has_more "$1" left "$left"
  [ "$1" != bob ] || await 10 "bob's recording" has_recorded "$recorded"
}

rotate_key() {
  old_key=$(active_key)
  old_provider=$(kcadm get components -r mcvideo -q name=rsa-generated --fields id --format csv --noquotes)
  kcadm create components -r mcvideo -s name=second -s providerId=rsa-generated \
    -s providerType=org.keycloak.keys.KeyProvider -s 'config.priority=["200"]'
  new_key=$(active_key)
  [ "$new_key" != "$old_key" ] || fail "Keycloak still signs with its first key"
  pass "after $((SECONDS - start)) s, Keycloak signs with a new key"
}

remove_old_key() {
  kcadm delete "components/$old_provider" -r mcvideo
  removed=$SECONDS
  if curl -fsS "$issuer/protocol/openid-connect/certs" | grep -qF -- "$old_key"; then
    fail "Keycloak still publishes its first key"
  fi
  pass "after $((SECONDS - start)) s, the old key is removed"
}

call_for_five_minutes() {
  local old_key="" new_key old_provider removed="" dropped="" last=$SECONDS longest=0
  start=$SECONDS
  calls=0
  while :; do
    call bob
    calls=$((calls + 1))
    longest=$((SECONDS - last > longest ? SECONDS - last : longest))
    last=$SECONDS
    ((SECONDS - start < duration)) || break
    if [ -z "$old_key" ] && ((SECONDS - start >= 80)); then
      rotate_key
    elif [ -z "$removed" ] && ((SECONDS - start >= 150)); then
      remove_old_key
    elif [ -n "$removed" ] && [ -z "$dropped" ] && ! grep -qF -- "$old_key" "$lab/data/issuer-keys.json"; then
      dropped=$((SECONDS - removed))
    fi
    sleep $((start + calls * interval > SECONDS ? start + calls * interval - SECONDS : 0))
  done
  pass "bob took $calls of $calls calls with video in $((SECONDS - start)) s, at most $longest s apart"
  ((${dropped:-999} <= 60 + 2 * interval)) || fail "the server kept the old key for too long"
  grep -qF -- "$new_key" "$lab/data/issuer-keys.json" || fail "the server has not kept the new key"
  pass "the server dropped the old key within $dropped s of its removal"
}

run_test() {
  export MCVIDEO_CONFIG=$lab/config MCVIDEO_DATA=$lab/data
  ./mcvideo doctor --sip-port "$sip_port" --http-port 0 >"$lab/doctor.log" || fail "$(<"$lab/doctor.log")"
  grep -qF -- "$(active_key)" "$lab/doctor.log" || fail "doctor does not name the issuer's key"
  pass "doctor finds the issuer's key"
  check_browser_login
  check_wrong_password
  check_account

  ./mcvideo serve --sip-port "$sip_port" --http-port 0 >"$lab/server.log" 2>&1 &
  children+=("$!")
  await 60 "the server" grep -qs ready "$lab/server.log"
  mkfifo "$lab/commands"
  exec 3<>"$lab/commands"
  start_client alice "$lab/commands" --login-name alice --login-password-file "$lab/alice.password"
  start_client bob /dev/null --login-name bob --login-password-file "$lab/bob.password" --receive "$lab/video"
  # carol is the control: she has one token, and never gets another.
  token_of carol >"$lab/carol.token"
  start_client carol /dev/null --token-file "$lab/carol.token"
  call carol

  call_for_five_minutes
  if grep -E '^(failed|reconnecting)' "$lab/alice.log" "$lab/bob.log"; then fail "a client lost its service"; fi
  pass "neither client lost its service for a moment"
  echo "private carol auto" >&3
  await 10 "the call to carol to fail" has_more alice failed 0
  pass "without new tokens, carol is out of reach: $(grep -m 1 '^failed' "$lab/alice.log")"
  expect_refusal "not signed by a key of the issuer" <"$lab/carol.token"
  pass "her token is no longer that of a known key"
  kcadm update realms/mcvideo -s accessTokenLifespan=300
  token_of bob | ./mcvideo token --explain | grep -qE 'in 2[0-9]{2} s' || fail "the tokens' lifetime did not change"
  pass "tokens can be given five minutes"
  if grep -lE 'eyJ[A-Za-z0-9_-]{20}' "$lab"/{server,alice,bob,carol}.log; then fail "a token is in a log"; fi
  echo "The Keycloak test has passed."
}
