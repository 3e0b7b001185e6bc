package org.mcvideo.test.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.test.support.Texts.body;
import static org.mcvideo.test.support.Texts.chat;
import static org.mcvideo.test.support.Texts.id;
import static org.mcvideo.test.support.Texts.list;
import static org.mcvideo.test.support.Texts.outcome;
import static org.mcvideo.test.support.Texts.prearranged;
import static org.mcvideo.test.support.Texts.session;
import static org.mcvideo.test.support.Texts.text;

import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Metrics;
import org.mcvideo.server.store.Rows;
import org.mcvideo.server.store.Store;
import org.mcvideo.sip.message.Part;
import org.mcvideo.sip.message.RawMessage;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.test.support.Call;
import org.mcvideo.test.support.Phone;

/** A registered user is known in every spelling, for exactly as long as we said. */
class RegistrationTest extends FaultTest {
  private static final String IMSI = "sip:001010000000001@ims.mnc001.mcc001.3gppnetwork.org";
  private static final String NAME = "sip:alice@ims.example";
  private static final String NUMBER = "tel:+15550100";

  private final String callId = Syntax.randomToken();
  private int sequence;

  private SipRequest register(Phone phone, String token, String... contacts) {
    SipRequest request =
        phone
            .request("REGISTER", "sip:mcvideo.example")
            .set("To", "<" + phone.id + ">")
            .set("Call-ID", callId)
            .set("CSeq", ++sequence + " REGISTER");
    request = request.with(request.headers().without("Contact"), request.body());
    for (String contact : contacts) {
      request = request.plus("Contact", contact);
    }
    return token.isEmpty()
        ? request
        : request.withBody(body(phone.info(text("mcvideo-access-token", token))));
  }

  private static String contact(Phone phone, String user, long expires) {
    return "<sip:" + user + "@" + Syntax.hostPort(phone.address()) + ">;expires=" + expires;
  }

  private SipRequest thirdParty(Phone core, String identity, long expires, Part... nested) {
    return core.request("REGISTER", "sip:mcvideo.example")
        .set("To", "<" + identity + ">")
        .plus("Expires", expires)
        .withBody(body(nested));
  }

  private static Part nested(Phone client, String token) {
    SipRequest register =
        client
            .request("REGISTER", "sip:ims.example")
            .set("Call-ID", client.clientId)
            .set("Contact", client.contact() + ";+sip.instance=\"<" + client.clientId + ">\"");
    return Part.of(
        "message/sip",
        (token.isEmpty()
                ? register
                : register.withBody(body(client.info(text("mcvideo-access-token", token)))))
            .encode());
  }

  private static SipResponse publish(Phone core, String token, String asserted) {
    return core.ask(
        core.settings(token, "automatic").plus("P-Asserted-Identity", "<" + asserted + ">"));
  }

  /** The outcome of a call that the core asserts with this header value. */
  private static String call(Phone core, String asserted) {
    Call call =
        core.invite(
            chat("fire-chat"),
            invite -> asserted.isEmpty() ? invite : invite.plus("P-Asserted-Identity", asserted));
    SipResponse response = call.finalResponse();
    if (response.isSuccess()) {
      call.bye();
    }
    return outcome(response);
  }

  private Call callAlice() {
    return lab.phone("dispatch")
        .invite(
            session("private", ""),
            invite -> invite.withBody(invite.body().plus(body(list("alice")))));
  }

  /** Lets the lab close with no binding left. */
  private Phone core() {
    Phone core = lab.start().newPhone("alice");
    core.vanish();
    return core;
  }

  @Test
  void aPublishStatesTheLifetimeThatItsTokenLeaves() {
    Phone alice = lab.start().newPhone("alice");
    SipResponse ok =
        alice.ask(alice.settings(lab.token(alice.id, Duration.ofSeconds(8)), "automatic"));
    long stated = ok.number("Expires").orElseThrow();
    assertThat(stated).isBetween(7L, 8L);
    lab.advanceSeconds(stated - 0.2);
    assertThat(call(alice, "")).isEqualTo("200");
    lab.advanceSeconds(0.4);
    assertThat(call(alice, "")).isEqualTo("404/141");
  }

  @Test
  void aPublishIsRefreshedBeyondItsTokenOnlyByANewOne() {
    Phone alice = lab.start().newPhone("alice");
    SipResponse ok =
        alice.ask(alice.settings(lab.token(alice.id, Duration.ofSeconds(60)), "automatic"));
    lab.advanceSeconds(30);
    ok = alice.ask(alice.settings("", "automatic").plus("SIP-If-Match", ok.required("SIP-ETag")));
    assertThat(ok.number("Expires").orElseThrow()).isBetween(29L, 30L);
    ok =
        alice.ask(
            alice
                .settings(lab.token(alice.id, Duration.ofSeconds(60)), "automatic")
                .plus("SIP-If-Match", ok.required("SIP-ETag")));
    assertThat(ok.number("Expires").orElseThrow()).isBetween(59L, 60L);
    lab.advanceSeconds(58);
    assertThat(call(alice, "")).isEqualTo("200");
  }

  @Test
  void settingsLapseWithTheirPublicationAndTheRegistrationStays() {
    Phone alice = lab.start().newPhone("alice");
    alice.register(lab.token(alice.id), 600);
    SipResponse ok = alice.ask(alice.settings("", "automatic").set("Expires", 30));
    lab.advanceSeconds(31);
    assertThat(
            alice
                .ask(alice.settings("", "manual").plus("SIP-If-Match", ok.required("SIP-ETag")))
                .status())
        .isEqualTo(412);
    assertThat(call(alice, "")).isEqualTo("200");
  }

  @Test
  void aDirectRegistrationIsCappedAndNeedsANewTokenAfterTheOldOnesEnd() {
    Phone alice = lab.start().newPhone("alice");
    SipResponse ok = alice.register(lab.token(alice.id, Duration.ofSeconds(5)), Syntax.FOREVER);
    assertThat(ok.header("Expires")).contains("3600");
    assertThat(ok.value("Contact").orElseThrow().parameter("expires")).contains("3600");
    assertThat(alice.register("", Syntax.FOREVER).header("Expires")).contains("3600");
    lab.advanceSeconds(6);
    assertThat(outcome(alice.register("", 3600))).isEqualTo("403/101");
    lab.loops.jump(Duration.ofSeconds(3590));
    assertThat(call(alice, "")).isEqualTo("200");
    lab.advanceSeconds(5);
    assertThat(call(alice, "")).isEqualTo("404/141");
  }

  @Test
  void theCapIsASetting() {
    lab.config.with("<timeouts registration=\"60\"/>");
    Phone alice = lab.start().newPhone("alice");
    assertThat(alice.register(lab.token(alice.id), 600).header("Expires")).contains("60");
    lab.advanceSeconds(61);
    assertThat(call(alice, "")).isEqualTo("404/141");
  }

  @Test
  void aFirstRegisterWithoutATokenGrantsNoServiceAndLapses() {
    Phone alice = lab.start().newPhone("alice");
    SipResponse ok = alice.ask(register(alice, "", contact(alice, "phone", 3600)));
    assertThat(ok.status()).isEqualTo(200);
    assertThat(ok.header("Expires")).contains("300");
    assertThat(call(alice, "")).isEqualTo("404/141");
    assertThat(lab.metric("unauthorised_registrations")).isOne();
    lab.advanceSeconds(290);
    assertThat(alice.ask(alice.settings(lab.token(alice.id), "automatic")).status()).isEqualTo(200);
    assertThat(call(alice, "")).isEqualTo("200");
    lab.advanceSeconds(11);
    assertThat(call(alice, "")).isEqualTo("404/141");
    assertThat(lab.metric("unauthorised_registrations")).isZero();
  }

  @Test
  void aRegistrationThatAPublishAuthorisedIsRenewedWithoutAToken() {
    Phone alice = lab.start().newPhone("alice");
    alice.register("", 60);
    alice.ask(alice.settings(lab.token(alice.id), "automatic"));
    lab.advanceSeconds(50);
    assertThat(alice.register("", 600).header("Expires")).contains("600");
    lab.advanceSeconds(100);
    assertThat(call(alice, "")).isEqualTo("200");
  }

  @Test
  void registrationsWithoutATokenAreBounded() {
    Phone flood = lab.start().newPhone("alice");
    for (int i = 0; i < 10_050; i++) {
      String identity = "<sip:u" + i + "@mcvideo.example>";
      flood.sendRaw(
          flood
              .request("REGISTER", "sip:mcvideo.example")
              .set("To", identity)
              .set("From", identity + ";tag=1")
              .plus("Via", "SIP/2.0/UDP 127.0.0.1;rport;branch=z9hG4bK" + i)
              .encode());
      lab.loops.settle();
    }
    assertThat(lab.metric("unauthorised_registrations")).isEqualTo(10_000);
    assertThat(call(lab.phone("bob"), "")).isEqualTo("200");
  }

  @Test
  void everyContactOfARegisterIsProcessedAndListed() {
    Phone alice = lab.start().newPhone("alice");
    String token = lab.token(alice.id);
    alice.ask(register(alice, token, contact(alice, "old", 600)));
    SipResponse moved =
        alice.ask(
            register(
                alice,
                token,
                contact(alice, "%6Fld", 0),
                contact(alice, "new", 100) + ";+g.3gpp.mcvideo"));
    assertThat(moved.headers().values("Contact"))
        .containsExactly(contact(alice, "new", 100) + ";+g.3gpp.mcvideo");
    assertThat(moved.header("Date")).isPresent();
    lab.advanceSeconds(40);
    for (SipRequest harmless :
        List.of(
            register(alice, "", contact(alice, "other", 0)),
            register(alice, token).plus("Expires", 0),
            register(alice, ""))) {
      assertThat(alice.ask(harmless).headers().values("Contact"))
          .containsExactly(contact(alice, "new", 60) + ";+g.3gpp.mcvideo");
    }
    assertThat(call(alice, "")).isEqualTo("200");
    assertThat(alice.ask(register(alice, "", "<sip:new@127.0.0.1>;expires=soon")).header("Expires"))
        .contains("3600");
    assertThat(alice.ask(register(alice, "", "*").plus("Expires", 0)).header("Contact")).isEmpty();
    assertThat(call(alice, "")).isEqualTo("404/141");
  }

  @Test
  void aWildcardStandsAloneAndWithATokenRemovesLostDevices() {
    Phone lost = lab.start().phone("alice");
    Phone alice = lab.newPhone("alice");
    String token = lab.token(alice.id);
    assertThat(alice.ask(register(alice, token, "*").plus("Expires", 60)).status()).isEqualTo(400);
    assertThat(
            alice
                .ask(register(alice, token, "*", contact(alice, "a", 0)).plus("Expires", 0))
                .status())
        .isEqualTo(400);
    alice.ask(register(alice, "", "*").plus("Expires", 0));
    assertThat(call(lost, "")).isEqualTo("200");
    assertThat(
            alice.ask(register(alice, token, contact(alice, "a", 60))).headers().values("Contact"))
        .hasSize(2);
    alice.ask(register(alice, token, "*").plus("Expires", 0));
    assertThat(lab.metric("bindings")).isZero();
  }

  @Test
  void aRegisterThatWasOvertakenChangesNothing() {
    Phone alice = lab.start().newPhone("alice");
    SipRequest late = register(alice, "", contact(alice, "a", 0));
    alice.ask(register(alice, lab.token(alice.id), contact(alice, "a", 60)));
    assertThat(alice.ask(late).status()).isEqualTo(500);
    assertThat(call(alice, "")).isEqualTo("200");

    Phone core = lab.newPhone("bob");
    core.ask(
        thirdParty(core, NAME, 60, nested(core, lab.token(core.id)))
            .set("Call-ID", "c")
            .set("CSeq", "5 REGISTER"));
    assertThat(
            core.ask(thirdParty(core, NAME, 0).set("Call-ID", "c").set("CSeq", "4 REGISTER"))
                .status())
        .isEqualTo(500);
    assertThat(call(core, NAME)).isEqualTo("200");
  }

  @Test
  void aDeregistrationDoesNotOvertakeTheCheckOfAToken() {
    Phone core = core();
    SipRequest first = core.send(thirdParty(core, NAME, 600, nested(core, lab.token(core.id))));
    core.ask(thirdParty(core, NAME, 0));
    core.finalResponseTo(first);
    assertThat(lab.metric("bindings")).isZero();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aPublishUnderAThirdPartyRegistrationLapsesWithIt(boolean renewed) {
    Phone core = core();
    core.ask(thirdParty(core, IMSI, 4).plus("P-Associated-URI", "<" + NAME + ", " + NUMBER + ">"));
    assertThat(publish(core, lab.token(core.id), NUMBER).status()).isEqualTo(200);
    lab.advanceSeconds(3);
    assertThat(call(core, NAME)).isEqualTo("200");
    if (renewed) {
      core.ask(thirdParty(core, IMSI, 4));
      lab.advanceSeconds(3);
      assertThat(call(core, NAME)).isEqualTo("200");
    }
    lab.advanceSeconds(2);
    callAlice().expect("404");
  }

  @Test
  void aRegistrationDoesNotStretchWhatAPublishWasPromised() {
    Phone core = core();
    core.ask(thirdParty(core, NAME, 600));
    long stated =
        publish(core, lab.token(core.id, Duration.ofSeconds(20)), NAME)
            .number("Expires")
            .orElseThrow();
    assertThat(stated).isBetween(19L, 20L);
    core.ask(thirdParty(core, NAME, 600));
    lab.advanceSeconds(21);
    assertThat(call(core, NAME)).isEqualTo("404/141");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void theImplicitSetIsKnownAndABarredIdentityIsNeverCalled(boolean onTheRegister) {
    Phone core = core();
    String set = "<" + NAME + ">, <" + NUMBER + ">";
    Part client = nested(core, lab.token(core.id));
    core.ask(
        onTheRegister
            ? thirdParty(core, IMSI, 600, client).plus("P-Associated-URI", set)
            : thirdParty(
                core,
                IMSI,
                600,
                client,
                Part.of(
                    "message/sip", SipResponse.of(200).plus("P-Associated-URI", set).encode())));
    assertThat(call(core, NUMBER)).isEqualTo("200");
    assertThat(call(core, NAME)).isEqualTo("200");
    assertThat(publish(core, "", NAME).status()).isEqualTo(200);
    Call caller = callAlice();
    Call called = core.expectCall().answer(486);
    assertThat(called.first.uri()).isEqualTo(NAME);
    assertThat(called.first.required("To")).isEqualTo("<" + NAME + ">");
    caller.finalResponse();
    core.ask(thirdParty(core, IMSI, 0));
    assertThat(call(core, NUMBER)).isEqualTo("404/141");
  }

  @Test
  void aRenewalBringsTheImplicitSetUpToDateAndAClientCannotAddToIt() {
    Phone core = core();
    SipRequest own =
        (SipRequest) new RawMessage(nested(core, lab.token(core.id)).content()).message();
    core.ask(
        thirdParty(
                core,
                IMSI,
                600,
                Part.of("message/sip", own.plus("P-Associated-URI", "<tel:+15550199>").encode()))
            .plus("P-Associated-URI", "<" + NUMBER + ">"));
    assertThat(call(core, "tel:+15550199")).isEqualTo("404/141");
    core.ask(thirdParty(core, IMSI, 600).plus("P-Associated-URI", "<tel:+15550101>"));
    assertThat(call(core, NUMBER)).isEqualTo("404/141");
    assertThat(call(core, "tel:+15550101")).isEqualTo("200");
  }

  @Test
  void aThirdPartyRenewalHoldsWithATokenThatHasExpired() {
    Phone core = core();
    Part client = nested(core, lab.token(core.id, Duration.ofSeconds(10)));
    core.ask(thirdParty(core, NAME, 30, client));
    lab.advanceSeconds(20);
    assertThat(core.ask(thirdParty(core, NAME, 30, client)).header("Expires")).contains("30");
    lab.advanceSeconds(20);
    assertThat(call(core, NAME)).isEqualTo("200");
  }

  @ParameterizedTest
  @CsvSource({"true, false", "true, true", "false, false", "false, true"})
  void oneDeviceDeregistersAndTheOtherUnderItsIdentityStays(boolean withToken, boolean restart)
      throws IOException {
    Phone core = core();
    List<Phone> devices = List.of(core, lab.newPhone("alice"));
    String token = lab.token(core.id);
    devices.forEach(
        device -> core.ask(thirdParty(core, NAME, 600, nested(device, withToken ? token : ""))));
    devices.forEach(device -> publish(device, token, NAME));
    if (restart) {
      lab.restart(Duration.ZERO);
    }
    core.ask(thirdParty(core, NAME, 0, nested(devices.get(1), "")));
    assertThat(lab.metric("bindings")).isOne();
    assertThat(publish(core, "", NAME).status()).isEqualTo(200);
  }

  @Test
  void aDeviceCannotLogAnotherOffByPublish() {
    Phone core = core();
    publish(core, lab.token(core.id, Duration.ofMinutes(1)), NAME);
    Phone other = lab.newPhone("alice");
    assertThat(
            outcome(
                other.ask(
                    other
                        .settings("", "manual")
                        .set("Expires", 0)
                        .plus("P-Asserted-Identity", NAME))))
        .isEqualTo("404/141");
    assertThat(call(core, NAME)).isEqualTo("200");
  }

  @Test
  void lifetimesHoldAcrossARestart() throws IOException {
    Phone core = core();
    core.ask(thirdParty(core, NAME, 20));
    core.ask(
        core.settings(lab.token(core.id), "manual")
            .set("Expires", 40)
            .plus("P-Asserted-Identity", NAME + ", " + NUMBER));
    lab.restart(Duration.ZERO);
    core.ask(thirdParty(core, NAME, 600));
    lab.advanceSeconds(39);
    assertThat(call(core, NUMBER)).isEqualTo("200");
    lab.advanceSeconds(2);
    assertThat(call(core, NAME)).isEqualTo("404/141");

    core.ask(thirdParty(core, NAME, 20));
    publish(core, lab.token(core.id), NAME);
    lab.restart(Duration.ZERO);
    publish(core, "", NAME);
    lab.advanceSeconds(21);
    assertThat(call(core, NAME)).isEqualTo("404/141");
  }

  @Test
  void aClientThatMovesFromItsOwnFlowToTheCoreIsKnownThere() {
    Phone direct = lab.start().newPhone("alice", "127.0.0.9", lab.address).authorise("automatic");
    direct.vanish();
    Phone core = lab.newPhone("scscf");
    core.ask(
        direct
            .settings(lab.token(direct.id), "automatic")
            .set("Expires", 60)
            .plus("P-Asserted-Identity", direct.id));
    assertThat(call(core, direct.id)).isEqualTo("200");
  }

  @Test
  void leavingNeedsNoLiveTokenAndNoRoomForAnotherClient() {
    Phone alice = lab.start().newPhone("alice");
    String token = lab.token(alice.id, Duration.ofSeconds(5));
    alice.register(token, 600);
    lab.advanceSeconds(6);
    assertThat(alice.register(token, 0).status()).isEqualTo(200);
    List.of(lab.phone("limited"), lab.phone("limited")).forEach(Phone::vanish);
    Phone third = lab.newPhone("limited");
    assertThat(third.ask(register(third, lab.token(third.id), "*").plus("Expires", 0)).status())
        .isEqualTo(200);
    assertThat(lab.metric("bindings")).isZero();
  }

  @Test
  void aContactThatHasLapsedIsNotCalled() {
    Phone alice = core();
    Phone spare = lab.newPhone("alice");
    alice.ask(
        register(
            alice,
            lab.token(alice.id),
            contact(alice, "a", 4),
            contact(spare, "b", 600) + ";q=0.5"));
    alice.ask(alice.settings("", "automatic"));
    lab.advanceSeconds(5);
    Call caller = callAlice();
    spare.expectCall().answer(486);
    caller.finalResponse();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          tel:+15550100 | <sip:+15550100@ims.example;user=phone> | 200
          tel:+15550100 | sip:+15550100@ims.example;user=phone | 200
          sip:+15550100@ims.example;user=phone | <tel:+15550100> | 200
          sip:+1-555-0100@ims.example;user=phone | <sip:%2B1(555)0100@other.example;USER=Phone> | 200
          tel:+1-555-0100 | <TEL:+1.555.0100;cpc=ordinary> | 200
          tel:7042;phone-context=IMS.example;ext=1 | <tel:70-42;ext=1;phone-context=ims.example> | 200
          sip:alice@ims.example | "A, B" <SIP:%61lice@IMS.Example;transport=tcp> | 200
          sip:j%c3%b6rg@[2001:db8:0:0::1] | <sip:j%C3%B6rg@[2001:DB8::1]> | 200
          """)
  void anIdentityIsTheSameInEachSpelling(String registered, String asserted, String outcome) {
    Phone core = core();
    core.ask(thirdParty(core, registered, 600, nested(core, lab.token(core.id))));
    assertThat(call(core, asserted)).isEqualTo(outcome);
  }

  @Test
  void whatTheRfcsCallDifferentStaysDifferent() {
    Phone core = core();
    core.ask(
        thirdParty(core, NAME, 600, nested(core, lab.token(core.id)))
            .plus(
                "P-Associated-URI",
                "<" + NAME + ">,<" + NUMBER + ">,<sip:0100@ims.example;user=phone>"));
    for (String other :
        List.of(
            "sip:Alice@ims.example",
            "sips:alice@ims.example",
            NAME + ":5060",
            "sip:+15550100@ims.example",
            NUMBER + ";ext=2",
            "tel:15550100",
            "sip:0100@other.example;user=phone")) {
      assertThat(call(core, "<" + other + ">")).as(other).isEqualTo("404/141");
    }
  }

  @Test
  void aNumberIsCalledWithUserPhone() {
    Phone core = core();
    String number = "sip:+15550100@ims.example;user=phone";
    publish(core, lab.token(core.id), number);
    Call caller = callAlice();
    assertThat(core.expectCall().answer(486).first.uri()).isEqualTo(number);
    caller.finalResponse();
    core.ask(thirdParty(core, NUMBER, 0));
    assertThat(call(core, NUMBER)).isEqualTo("404/141");
  }

  @Test
  void usersGroupsAndFunctionsAreKnownInEachSpelling() {
    lab.config.edit("groups/fire-crew.xml", id("bob"), "sip:%62ob@mcvideo.example");
    Phone bob = lab.start().phone("bob");
    assertThat(bob.affiliate("sip:fire%2Dcrew@MCVIDEO.example")).containsExactly(id("fire-crew"));
    Phone alice = lab.newPhone("alice");
    assertThat(alice.register(lab.token("sip:%61lice@mcvideo.example"), 60).status())
        .isEqualTo(200);
    alice.affiliated("fire-crew");
    Call call =
        alice.invite(
            prearranged("sip:%66ire-crew@mcvideo.example"),
            invite -> Phone.to("sip:p%61rticipating@mcvideo.example", invite));
    assertThat(said(bob.expectCall().answer(486).first)).contains(id("alice"), id("fire-crew"));
    call.finalResponse();
  }

  /** The row is as b7d1404 wrote it: the profile's own spelling, and the number with its dashes. */
  @Test
  void whatAnEarlierReleaseStoredStillMatches() throws IOException {
    String written = "sip:%61lice@mcvideo.example";
    for (String file : List.of("users/alice.xml", "groups/fire-chat.xml")) {
      lab.config.edit(file, id("alice"), written);
    }
    Loop loop = lab.loops.newLoop("store");
    var store = new Store(lab.data(lab.config), loop, loop, new Metrics());
    Instant later = lab.loops.now().plusSeconds(600);
    store.put(
        new Rows.Binding(
            written,
            "old",
            List.of("tel:+1-555-0100", "sip:+15550101@ims.example"),
            "UDP",
            "127.0.0.1:5060",
            "127.0.0.1",
            9,
            "",
            false,
            true,
            true,
            true,
            "automatic",
            List.of(),
            later,
            later,
            "",
            ""));
    lab.loops.await(store.close());
    Phone core = core();
    for (String asserted :
        List.of("tel:+1-555-0100", NUMBER, "sip:+15550101@ims.example;user=phone")) {
      assertThat(call(core, "<" + asserted + ">")).as(asserted).isEqualTo("200");
    }
  }
}
