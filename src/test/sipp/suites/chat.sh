# shellcheck shell=bash disable=SC2154
# Chat calls: TS 24.281 9.2.2.3.1.1 and 9.2.2.4.1.1.
start_server
chat() { echo "params=$(session chat "$1")"; }

expect 403/101 'a forged token' publish alice 'header=Event: poc-settings' "params=$(text mcvideo-access-token a.b.c)"
expect 404/141 'a user who has not authorised' refused alice "$(chat fire-chat)"
for user in alice bob carol dave barred limited; do authorise $user; done

expect 200 'join and leave' call alice "$(chat fire-chat)"
expect 403/108 'no right to chat calls' refused barred "$(chat fire-chat)"
expect 488 'no H.264' refused alice "$(chat fire-chat)" codec=VP8
expect 403 'no ICSI tag' refused alice "$(chat fire-chat)" 'accept=*;+g.3gpp.mcvideo'
expect 403 'no MCVideo tag' refused alice "$(chat fire-chat)" "accept=*;$icsi"
expect 404/113 'no such group' refused alice "$(chat no-such-group)"
expect 500/114 'a member list that cannot be fetched' refused alice "$(chat external-chat)"
expect 403/115 'a disabled group' refused alice "$(chat disabled-chat)"
expect 403/116 'not a member' refused dave "$(chat fire-chat)"
expect 404/117 'a prearranged group' refused alice "$(chat fire-crew)"
expect 404/118 'a chat group' refused alice "params=$(session prearranged fire-chat)"
expect 404/142 'a group of an unknown system' refused alice "$(chat sip:chat@elsewhere.example)"
expect 403/120 'no affiliation, and no client to affiliate' refused carol "uri=$(id controlling)" client= \
  "$(chat fire-chat)$(uri mcvideo-calling-user-id carol)"

expect 200 '' call limited "$(chat open-chat)"
expect 486/102 'too many affiliations' refused limited "$(chat tiny-chat)"
expect 200 '' stay limited "$(chat open-chat)"
expect 200 'the same client again, in place of its old leg' stay limited "$(chat open-chat)"
expect 486/103 'too many calls' refused limited "$(chat tiny-chat)"
expect 200 '' stay alice "$(chat tiny-chat)"
expect 200 '' stay bob "$(chat tiny-chat)"
expect 486/122 'a full group' refused carol "$(chat tiny-chat)"
