package org.mcvideo.test.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.test.support.Texts.outcome;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.mcvideo.sip.message.Part;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.test.support.Call;
import org.mcvideo.test.support.Phone;

/** A registered user is known for exactly as long as we said. */
class RegistrationTest extends RegistrarTest {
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
}
