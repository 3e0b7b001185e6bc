package org.mcvideo.test.federation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_IDLE;
import static org.mcvideo.test.support.Texts.ICSI;
import static org.mcvideo.test.support.Texts.INFO_TYPE;
import static org.mcvideo.test.support.Texts.body;
import static org.mcvideo.test.support.Texts.chat;
import static org.mcvideo.test.support.Texts.contentOf;
import static org.mcvideo.test.support.Texts.id;
import static org.mcvideo.test.support.Texts.info;
import static org.mcvideo.test.support.Texts.location;
import static org.mcvideo.test.support.Texts.prearranged;
import static org.mcvideo.test.support.Texts.sdpOf;
import static org.mcvideo.test.support.Texts.text;
import static org.mcvideo.test.support.Texts.uri;

import java.io.IOException;
import java.util.HexFormat;
import java.util.List;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.mcvideo.media.net.Lane;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.security.Key;
import org.mcvideo.security.mikey.IMessage;
import org.mcvideo.sip.message.Part;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.test.support.Call;
import org.mcvideo.test.support.Keyed;
import org.mcvideo.test.support.LabTest;
import org.mcvideo.test.support.NameServer;
import org.mcvideo.test.support.Phone;
import org.mcvideo.xml.body.Presence;

/** A scripted phone plays the other server, or the S-CSCF. */
class PeersTest extends LabTest {
  private static final String FOREIGN_GROUP = "sip:crew@county.example";

  private Phone peer(String host) {
    return lab.newPhone("sip:controlling@county.example", host, null);
  }

  private static String system(String name, String more, Phone... hops) {
    return "<system name=\"%s\"><peer address=\"%s\"/>%s<controlling>sip:controlling@%1$s</controlling><terminating>sip:terminating@%1$s</terminating>%s</system>"
        .formatted(
            name,
            hops[0].host,
            Stream.of(hops)
                .map(hop -> "<next-hop>sip:" + Syntax.hostPort(hop.address()) + "</next-hop>")
                .collect(Collectors.joining()),
            more);
  }

  private void startWithCounty(Phone... hops) {
    lab.config.with(
        "<systems>"
            + system(
                "county.example",
                "<groups>county.example</groups><users>county.example</users>",
                hops)
            + "</systems>");
    lab.start();
    Stream.of(hops).forEach(hop -> hop.aimAt(lab.address));
  }

  private static SipResponse focusAnswer(Phone peer) {
    return SipResponse.of(200)
        .plus("Contact", peer.contact() + ";isfocus")
        .plus("P-Asserted-Identity", "<" + peer.id + ">");
  }

  @Test
  void theInviteToAnotherControllingFunctionIsAsTheClauseSays() {
    Phone county = peer("127.0.0.5");
    startWithCounty(county);
    Phone alice = lab.phone("alice");

    Call call =
        alice.invite(
            prearranged(FOREIGN_GROUP)
                + uri("mcvideo-calling-user-id", "dispatch")
                + text("mcvideo-access-token", "secret"),
            invite ->
                invite
                    .plus("Answer-Mode", "Auto")
                    .plus("Priv-Answer-Mode", "Auto")
                    .plus("Resource-Priority", "mcpttp.3")
                    .plus("Privacy", "id")
                    .plus("P-Charging-Vector", "icid-value=abc;orig-ioi=x")
                    .withBody(
                        invite
                            .body()
                            .plus(
                                body(
                                    Part.of(
                                        "application/vnd.3gpp.location-info+xml",
                                        location(1, 2).content())))));

    Call far = county.expectCall();
    SipRequest invite = far.first;
    assertThat(invite.uri()).isEqualTo("sip:controlling@county.example");
    assertThat(invite.headers().only("Answer-Mode", "Priv-Answer-Mode", "Referred-By").lines())
        .isEmpty();
    assertThat(invite.headers().toString())
        .contains(
            "Resource-Priority: mcpttp.3",
            "Privacy: id",
            "icid-value=\"abc\";orig-ioi=mcvideo.example",
            "Max-Forwards: 69",
            "P-Asserted-Identity: <" + id("participating") + ">",
            "P-Asserted-Service: " + ICSI,
            "Supported: timer");
    assertThat(invite.callId()).isNotEqualTo(call.callId());
    assertThat(contentOf(invite, Bodies.INFO))
        .contains(id("alice"))
        .doesNotContain("dispatch", "secret");
    assertThat(invite.body().parts().stream().map(Part::type))
        .containsExactly(
            "application/sdp", INFO_TYPE, "application/vnd.3gpp.mcvideo-location-info+xml");
    assertThat(far.media.serverAddress(Lane.VIDEO).getPort())
        .isNotEqualTo(call.media.port(Lane.VIDEO));

    far.media.send(TRANSMISSION_IDLE);
    lab.loops.settle();
    far.answer(
        focusAnswer(county)
            .warning("county.example", "111 proceeded \"anyway\"")
            .withBody(
                body(
                    info(
                        "<session-type>prearranged</session-type><MKFC-GKTPs><GKTP>key</GKTP></MKFC-GKTPs>"))));
    SipResponse ok = call.expect("200/111");
    assertThat(ok.header("P-Asserted-Identity")).contains("<sip:controlling@county.example>");
    assertThat(ok.warnings()).containsExactly("111 proceeded \"anyway\"");
    assertThat(call.identity()).doesNotContain("127.0.0.5");
    assertThat(contentOf(ok, Bodies.INFO)).doesNotContain("GKTP");
    call.media.expect(TRANSMISSION_IDLE);
    call.media.show("up", far.media);
    far.media.show("down", call.media);
    call.bye();
    far.accept("BYE");
  }

  @Test
  void anMkfcThatIsMalformedOrAnothersIsNotKeptAndTheCallGoesOn() throws Exception {
    Phone county = peer("127.0.0.5");
    Keyed.addTo(lab.config);
    startWithCounty(county);
    byte[] fromBob =
        IMessage.generate(
            Keyed.ring("bob"),
            id("bob"),
            id("participating"),
            Key.generate(Key.Purpose.MKFC),
            lab.loops.now());
    Call call = lab.phone("alice").invite(chat(FOREIGN_GROUP));
    county
        .expectCall()
        .answer(
            focusAnswer(county)
                .withBody(
                    body(
                        info(
                            "<MKFC-GKTPs><GKTP id=\"1\">key</GKTP><GKTP id=\"2\">"
                                + HexFormat.of().formatHex(fromBob)
                                + "</GKTP></MKFC-GKTPs>"))));
    call.expect("200");
    assertThat(lab.metric("mkfc_refused_total{reason=\"malformed")).isOne();
    assertThat(lab.metric("mkfc_refused_total{reason=\"signature")).isOne();
    assertThat(lab.metric("mkfc_keys")).isZero();
  }

  @Test
  void aRedirectIsFollowedToKnownSystemsAndALoopOfThemEnds() {
    Phone county = peer("127.0.0.5");
    startWithCounty(county);
    Phone alice = lab.phone("alice");
    Call moved = alice.invite(chat(FOREIGN_GROUP));
    county.expectCall().answer(SipResponse.of(302).plus("Contact", "<sip:second@county.example>"));
    Call second = county.expectCall().answer(focusAnswer(county));
    assertThat(second.first.uri()).isEqualTo("sip:second@county.example");
    assertThat(sdpOf(second.first)).contains("H264");
    moved.expect("200");

    Call astray = alice.invite(chat(FOREIGN_GROUP));
    county.expectCall().answer(SipResponse.of(302).plus("Contact", "<sip:x@127.0.0.66>"));
    astray.expect("480");

    Call circling = alice.invite(chat(FOREIGN_GROUP));
    IntStream.range(0, 4)
        .forEach(
            i ->
                county
                    .expectCall()
                    .answer(
                        SipResponse.of(302).plus("Contact", "<sip:controlling@county.example>")));
    circling.expect("480");
  }

  @Test
  void affiliationAtAnotherServerIsConfirmedByItsNotify() {
    Phone county = peer("127.0.0.5");
    startWithCounty(county);
    Phone alice = lab.phone("alice");
    alice.ask(alice.affiliation("1", FOREIGN_GROUP));
    SipRequest publish = county.expectRequest("PUBLISH");
    assertThat(publish.body().get(Bodies.PRESENCE).orElseThrow().tuples())
        .containsExactly(
            new Presence.Tuple(alice.id, List.of(Presence.Entry.ofClient(alice.clientId))));
    county.reply(publish, SipResponse.of(200));
    Call subscription = county.take(county.expectRequest("SUBSCRIBE"));
    subscription.reply(subscription.first, 200);
    Call events = alice.subscribe(id("participating"), "presence", "alice", Syntax.FOREVER);
    events.expect("200");
    assertThat(contentOf(events.accept("NOTIFY"), Bodies.PRESENCE)).contains("affiliating");

    county.ask(
        subscription
            .request("NOTIFY", publish.body().only(Bodies.PRESENCE).parts().get(0))
            .plus("Event", "presence")
            .plus("Subscription-State", "active"));
    assertThat(contentOf(events.accept("NOTIFY"), Bodies.PRESENCE)).contains("\"affiliated\"");

    county.ask(
        subscription
            .request("NOTIFY")
            .withPart(Bodies.PRESENCE, new Presence(FOREIGN_GROUP, List.of(), null))
            .plus("Event", "presence")
            .plus("Subscription-State", "terminated"));
    assertThat(contentOf(events.accept("NOTIFY"), Bodies.PRESENCE)).doesNotContain("crew");
  }

  @Test
  void aPeerIsTrustedOnlyForItsOwnUsersAndGroups() {
    lab.config.edit(
        "groups/fire-chat.xml", "<list>", "<list><entry uri=\"sip:erin@county.example\"/>");
    Phone county = peer("127.0.0.5");
    startWithCounty(county);
    Phone bob = lab.phone("bob");
    Function<String, UnaryOperator<SipRequest>> to =
        role ->
            invite -> Phone.to(id(role), invite).plus("P-Asserted-Identity", "<" + id("bob") + ">");
    UnaryOperator<SipRequest> asFocus =
        invite ->
            to.apply("terminating").apply(invite).set("Contact", county.contact() + ";isfocus");

    county
        .invite(
            chat("fire-chat") + uri("mcvideo-calling-user-id", "sip:erin@county.example"),
            to.apply("controlling"))
        .expect("200");
    county
        .invite(
            chat("fire-chat") + uri("mcvideo-calling-user-id", "alice"), to.apply("controlling"))
        .expect("403/100");
    county.invite(chat("fire-chat"), to.apply("participating")).expect("404/141");
    county
        .invite(prearranged("bob") + uri("mcvideo-calling-group-id", "fire-crew"), asFocus)
        .expect("403/100");
    assertThat(
            county
                .ask(
                    to.apply("terminating")
                        .apply(
                            county.request(
                                "MESSAGE",
                                info(
                                    uri("mcvideo-calling-user-id", "sip:erin@county.example")
                                        + "<anyExt>"
                                        + text("req-type", "get-userlist-adhoc-group-call-request")
                                        + "<call-participants-criteria>within=9km@1/1</call-participants-criteria></anyExt>"))))
                .status())
        .isEqualTo(403);
    county
        .invite(
            prearranged("bob") + uri("mcvideo-calling-group-id", FOREIGN_GROUP),
            to.apply("terminating"))
        .expect("403/104");

    Call invitation =
        county.invite(prearranged("bob") + uri("mcvideo-calling-group-id", FOREIGN_GROUP), asFocus);
    assertThat(invitation.expect("183").header("P-Answer-State")).contains("Unconfirmed");
    bob.expectCall().answer(200);
    assertThat(invitation.expect("200").header("P-Answer-State")).contains("Confirmed");
  }

  @Test
  void aServiceThatDemandsProtectionBetweenServersRefusesThem() {
    lab.config.edit(
        "service.xml", "<allow-signalling-protection>false", "<allow-signalling-protection>true");
    Phone county = peer("127.0.0.5");
    startWithCounty(county);
    county
        .invite(prearranged("bob"), invite -> Phone.to(id("terminating"), invite))
        .expect("403/100");
    lab.phone("alice").invite(chat(FOREIGN_GROUP)).expect("404/142");
  }

  @Test
  void aNextHopThatFailsIsPassedOverUntilItAnswersAProbe() {
    Phone first = peer("127.0.0.5");
    Phone second = peer("127.0.0.6");
    startWithCounty(first, second);
    Phone alice = lab.phone("alice");
    List.of(first, second).forEach(Phone::expectNothing);

    Call call = alice.invite(chat(FOREIGN_GROUP));
    first.expectRequest("INVITE");
    lab.advanceSeconds(4);
    second.expectCall().answer(486);
    call.expect("486");
    alice.invite(chat(FOREIGN_GROUP));
    second.expectCall().answer(486);

    lab.advanceSeconds(6.5);
    List.of(first, second).forEach(Phone::expectNothing);
    alice.invite(chat(FOREIGN_GROUP));
    first.expectCall().answer(503);
    second.expectCall().answer(486);
  }

  @Test
  void nextHopsAreFoundByDnsSrv() throws IOException {

    Phone preferred = peer("127.0.0.5");
    Phone reserve = peer("127.0.0.6");
    NameServer.start(
        lab,
        "host-record=a.county.example,127.0.0.5",
        "host-record=b.county.example,127.0.0.6",
        "srv-host=_sip._udp.county.example,b.county.example," + reserve.address().getPort() + ",20",
        "srv-host=_sip._udp.county.example,a.county.example,"
            + preferred.address().getPort()
            + ",10");
    lab.config.with(
        "<systems><system"
            + " name=\"county\"><next-hop>sip:county.example</next-hop><controlling>sip:controlling@county.example</controlling><groups>*</groups></system></systems>");
    Phone alice = lab.start().phone("alice");
    List.of(preferred, reserve).forEach(hop -> hop.aimAt(lab.address));

    Call call = alice.invite(chat(FOREIGN_GROUP));
    assertThat(preferred.expectCall().answer(503).first.header("Route"))
        .contains("<sip:county.example;lr>");
    reserve.expectCall().answer(486);
    call.expect("486");
  }

  @Test
  void advertisedAddressesGoIntoSipAndSdp() {
    lab.config
        .edit("server.xml", "<listen ", "<listen advertise=\"127.0.0.44\" ")
        .edit("server.xml", "<address>", "<address advertise=\"127.0.0.45\">");
    Phone bob = lab.start().phone("bob", "fire-crew");
    lab.phone("alice", "fire-crew").invite(prearranged("fire-crew"));
    SipRequest invite = bob.expectCall().answer(486).first;
    assertThat(invite.required("Via") + invite.required("Contact") + sdpOf(invite))
        .contains("UDP 127.0.0.44:", "@127.0.0.44:", "c=IN IP4 127.0.0.45")
        .doesNotContain("127.0.0.1");
  }
}
