package org.mcvideo.test.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.test.support.Texts.id;
import static org.mcvideo.test.support.Texts.outcome;
import static org.mcvideo.test.support.Texts.prearranged;

import java.io.IOException;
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
import org.mcvideo.test.support.Call;
import org.mcvideo.test.support.Phone;

/** A registered user is known under each of its identities, in every spelling. */
class IdentitiesTest extends RegistrarTest {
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
