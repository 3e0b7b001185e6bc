package org.mcvideo.test.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.test.support.Texts.EMERGENCY;
import static org.mcvideo.test.support.Texts.END_EMERGENCY;
import static org.mcvideo.test.support.Texts.body;
import static org.mcvideo.test.support.Texts.chat;
import static org.mcvideo.test.support.Texts.flag;
import static org.mcvideo.test.support.Texts.id;
import static org.mcvideo.test.support.Texts.info;
import static org.mcvideo.test.support.Texts.outcome;
import static org.mcvideo.test.support.Texts.prearranged;
import static org.mcvideo.test.support.Texts.session;
import static org.mcvideo.test.support.Texts.uri;

import java.util.List;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.sip.message.Part;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.test.support.Call;
import org.mcvideo.test.support.MediaEnd;
import org.mcvideo.test.support.Phone;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;

/** Nobody speaks for another, and no input goes unanswered. */
class SpeakersTest extends FaultTest {
  private static final String CALLER = "mcvideo-calling-user-id";
  private static final String GROUP = "mcvideo-calling-group-id";
  private static final String ASSOCIATED = "associated-group-id";

  private SipResponse messageFromCounty(String params) {
    return county.ask(
        Phone.to(
            id("terminating"),
            county.request("MESSAGE", info(uri("mcvideo-request-uri", "alice") + params))));
  }

  @ParameterizedTest
  @CsvSource({
    "private, dispatch, " + COUNTY_CREW,
    "private, alice, " + COUNTY_CREW,
    "private, sip:%64ispatch@mcvideo.example, " + COUNTY_CREW,
    "private, sip:zoe@elsewhere.example, " + COUNTY_CREW,
    "private, " + ERIN + ", fire-crew",
    "adhoc, dispatch, " + COUNTY_CREW,
    "adhoc, " + ERIN + ", fire-crew",
    "prearranged, dispatch, " + COUNTY_CREW
  })
  void aPartnersCallNamesNeitherOurUsersNorOurGroups(String type, String caller, String group) {
    startWithCounty();
    Phone alice = lab.phone("alice");
    fromCounty("terminating", session(type, "alice") + uri(CALLER, caller) + uri(GROUP, group))
        .expect("403/100");
    alice.expectNothing();
  }

  @Test
  void aPartnersMessageNamesNeitherOurUsersNorOurGroups() {
    startWithCounty();
    Phone alice = lab.phone("alice", "fire-crew");
    for (String names :
        List.of(
            uri(GROUP, "fire-crew") + uri(ASSOCIATED, COUNTY_CREW),
            "<session-type>private</session-type>" + uri(CALLER, ERIN) + uri(GROUP, "fire-crew"),
            uri(GROUP, COUNTY_CREW) + uri(CALLER, "dispatch"),
            uri(GROUP, COUNTY_CREW) + uri(CALLER, ERIN) + uri("originated-by", "dispatch"))) {
      assertThat(outcome(messageFromCounty(names + END_EMERGENCY))).as(names).isEqualTo("403/100");
    }
    alice.expectNothing();
  }

  @Test
  void aPartnerMayNameOurUserInItsOwnCallAndOurTemporaryGroupOverItsConstituent() {
    defineTemporary(COUNTY_CREW);
    startWithCounty();
    Phone alice = lab.phone("alice");
    Call first = lab.phone("bob").invite(prearranged(COUNTY_CREW));
    Call focus = county.expectCall();
    Call invitation =
        fromCounty(
            "terminating",
            prearranged("alice")
                + uri(CALLER, "bob")
                + uri(GROUP, "joint")
                + uri(ASSOCIATED, COUNTY_CREW));
    assertThat(said(alice.expectCall().answer(486).first)).contains(id("bob"), id("joint"));
    invitation.finalResponse();
    focus.answer(486);
    first.finalResponse();
  }

  @Test
  void aPartnerIsCheckedInItsDialogsAndHeadersToo() {
    startWithCounty();
    Phone alice = lab.phone("alice");
    String dispatch = "\"<\" <" + id("dispatch") + ">";
    Call call =
        county.invite(
            session("private", "alice") + uri(CALLER, ERIN),
            invite ->
                Phone.to(id("terminating"), invite)
                    .set("Contact", county.contact() + ";isfocus")
                    .plus("P-Asserted-Identity", dispatch)
                    .plus("Referred-By", dispatch));
    Call called = alice.expectCall().answer(200);
    assertThat(called.first.headers().toString()).doesNotContain("dispatch");
    accepted(call);
    call.reinvite(EMERGENCY + uri(CALLER, "dispatch"), 15).expect("403/100");
    call.reinvite(END_EMERGENCY + uri(GROUP, "fire-crew"), 0).expect("403/100");
    alice.expectNothing();
    call.bye();
    called.accept("BYE");
  }

  @Test
  void aDirectClientCannotShowAnothersNameInReferredBy() {
    Phone bob = lab.start().phone("bob", "fire-crew");
    Phone carol = lab.newPhone("dispatch");
    carol.register(lab.token(id("carol")), 600);
    carol.ask(
        carol
            .affiliation("1", "fire-crew")
            .withPart(Bodies.INFO, McvideoInfo.EMPTY.with(Param.REQUEST_URI, id("carol"))));
    Call call = carol.invite(prearranged("fire-crew"));
    assertThat(bob.expectCall().answer(486).first.header("Referred-By"))
        .contains("<" + id("carol") + ">");
    call.finalResponse();
  }

  @Test
  void aDirectClientsDialogTakesRequestsOnlyFromWhereItHasAuthorised() {
    startWithCounty();
    Call bob = lab.phone("bob").join("fire-chat");
    Call call = lab.phone("alice").join("fire-chat");
    Phone moved = call.phone.reboot();
    for (Phone stranger : List.of(county, moved)) {
      assertThat(stranger.ask(call.request("UPDATE", stranger.newMedia().sdp())).status())
          .isEqualTo(481);
      assertThat(stranger.ask(call.request("BYE")).status()).isEqualTo(481);
    }
    bob.media.transmit();
    call.media.receiveNext();
    bob.media.show("still here", call.media);

    moved.authorise("automatic");
    MediaEnd screen = moved.newMedia().aimedLike(call.media);
    assertThat(
            moved
                .ask(call.request("UPDATE", screen.sdp()).set("Contact", moved.contact()))
                .status())
        .isEqualTo(200);
    bob.media.show("moved", screen);
    assertThat(call.phone.ask(call.request("BYE")).status()).isEqualTo(481);
  }

  @Test
  void aPartnerHasNoSayInTheCoresDialogsNorTheCoreInAPartners() {
    startWithCounty();
    Phone core = lab.newPhone("alice");
    UnaryOperator<SipRequest> asserted =
        request -> request.plus("P-Asserted-Identity", "<sip:alice@ims.example>");
    core.ask(asserted.apply(core.settings(lab.token(core.id), "automatic").set("Expires", 60)));
    Call call = core.invite(chat(COUNTY_CREW), asserted);
    Call focus = county.expectCall().answer(focusAnswer());
    accepted(call);
    assertThat(county.ask(call.request("BYE")).status()).isEqualTo(481);
    assertThat(core.ask(focus.request("BYE")).status()).isEqualTo(481);
    assertThat(lab.newPhone("scscf").ask(call.request("OPTIONS")).status()).isEqualTo(200);
    call.bye();
    focus.accept("BYE");
  }

  @Test
  void aTokenThatIsNoJsonObjectIsRefusedAndLeavesNoTransaction() {
    Phone alice = lab.start().newPhone("alice");
    assertThat(outcome(alice.register("bnVsbA.e30.AA", 60))).isEqualTo("403/101");
    assertThat(outcome(alice.ask(alice.settings("bnVsbA.e30.AA", "manual")))).isEqualTo("403/101");
  }

  @Test
  void aDrainingServerTakesNoCallForALeaving() {
    Phone alice = lab.start().phone("alice");
    alice.join("fire-chat");
    lab.server().drain();
    lab.phone("bob")
        .invite(chat("fire-chat"), invite -> invite.plus("Refer-To", "<sip:x@y;method=BYE>"))
        .expect("500");
  }

  @Test
  void aPartnersResponsesAndByeNameNobodyOfOurs() {
    startWithCounty();
    Phone alice = lab.phone("alice");
    Part forged = info(uri(GROUP, "fire-crew") + END_EMERGENCY);
    Call call = alice.invite(chat(COUNTY_CREW));
    Call focus =
        county
            .expectCall()
            .answer(
                focusAnswer()
                    .plus("P-Asserted-Identity", "<" + id("controlling") + ">")
                    .withBody(body(forged)));
    SipResponse ok = call.expect("200");
    assertThat(ok.header("P-Asserted-Identity")).isEmpty();
    assertThat(said(ok)).doesNotContain("fire-crew");
    county.ask(focus.request("BYE", forged));
    assertThat(said(call.accept("BYE"))).doesNotContain("fire-crew");
  }

  @Test
  void aPartnerThatIsNotRegroupedWithUsRaisesAndCancelsNothingInOurUsersNames() {
    startWithCounty();
    Phone alice = lab.phone("alice", SOLO);
    alert(alice, SOLO, flag("alert-ind", true));
    alice.expectMessage();
    for (String params :
        List.of(
            uri(CALLER, "dispatch") + flag("alert-ind", true),
            uri(CALLER, ERIN) + uri("originated-by", "alice") + flag("alert-ind", false))) {
      SipRequest message =
          county.request(
              "MESSAGE", info(uri("mcvideo-request-uri", SOLO) + uri(GROUP, COUNTY_CREW) + params));
      assertThat(outcome(county.ask(Phone.to(id("controlling"), message))))
          .as(params)
          .isEqualTo("403/100");
    }
    alice.expectNothing();
  }

  @Test
  void aPartnersTemporaryGroupCallsInItsOwnNameIfItNamesOurUser() {
    startWithCounty();
    Phone alice = lab.phone("alice", "fire-crew");
    Phone core = lab.newPhone("dispatch");
    core.ask(
        core.settings(lab.token(core.id), "manual")
            .set("Expires", 60)
            .plus("P-Asserted-Identity", "<tel:+15550100>"));
    Call trunk =
        county.invite(
            prearranged("fire-crew") + uri(CALLER, "dispatch") + uri(GROUP, COUNTY_TEMPORARY),
            invite ->
                Phone.to(id("controlling"), invite)
                    .set("Contact", county.contact() + ";isfocus")
                    .plus("Referred-By", "<tel:+1-555-0100>"));
    SipRequest invite = alice.expectCall().answer(200).first;
    assertThat(said(invite)).contains(COUNTY_TEMPORARY).doesNotContain("dispatch");
    assertThat(invite.header("Referred-By")).isEmpty();
    accepted(trunk);
  }
}
