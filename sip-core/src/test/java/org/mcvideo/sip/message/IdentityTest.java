package org.mcvideo.sip.message;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.AlphaChars;
import net.jqwik.api.constraints.NumericChars;
import net.jqwik.api.constraints.StringLength;
import org.junit.jupiter.api.Test;

class IdentityTest {
  @Test
  void contactsAreComparedWithTheirParameters() {
    String contact = "sip:crew@station.example;transport=tcp;ob?Subject=a%20b&Priority=urgent";
    assertThat(
            Identity.isEqual(
                contact,
                "SIP:%63rew@Station.Example;new=1;Transport=TCP?priority=urgent&subject=a%20b"))
        .isTrue();
    for (String other :
        List.of(
            contact.replace("crew", "Crew"),
            contact.replace(";transport=tcp", ""),
            contact.replace("tcp", "udp"),
            contact.replace(";ob", ";ob=1"),
            contact.replace(";ob", ";maddr=127.0.0.1"),
            contact.replace("example", "example:5060"),
            contact.replace("&Priority=urgent", ""))) {
      assertThat(Identity.isEqual(contact, other)).as(other).isFalse();
    }
  }

  @Test
  void aReservedCharacterDiffersFromItsEscape() {
    assertThat(Identity.key("sip:a%3bb@c"))
        .isEqualTo("sip:a%3Bb@c")
        .isNotEqualTo(Identity.key("sip:a;b@c"));
    assertThat(Identity.key("sip:%2561@c")).isNotEqualTo(Identity.key("sip:a@c"));
  }

  @Property(seed = "1", tries = 300)
  void escapingAnyLetterChangesNoIdentity(
      @ForAll @AlphaChars @StringLength(min = 1, max = 12) String user, @ForAll Random random) {
    var escaped = new StringBuilder();
    user.chars()
        .forEach(
            c ->
                escaped.append(
                    String.format(List.of("%c", "%%%x", "%%%X").get(random.nextInt(3)), c)));
    assertThat(Identity.key("sip:" + escaped + "@HOST")).isEqualTo("sip:" + user + "@host");
  }

  @Property(seed = "2", tries = 300)
  void separatorsChangeNoNumber(
      @ForAll @NumericChars @StringLength(min = 1, max = 15) String digits, @ForAll Random random) {
    var written = new StringBuilder("+");
    digits
        .chars()
        .forEach(
            c ->
                written
                    .append((char) c)
                    .append(List.of("", "-", ".", "(", ")").get(random.nextInt(5))));
    assertThat(Identity.forms("tel:" + written)).containsExactly("tel:+" + digits);
    assertThat(Identity.forms("sip:" + written + "@ims;user=phone")).contains("tel:+" + digits);
  }

  /** Stored forms are expanded again at each start, so that must add nothing. */
  @Property(seed = "3", tries = 2000)
  void theFormsOfAnyUriAreComplete(@ForAll Random random) {
    List<String> pieces =
        List.of(
            "+",
            "1",
            "-",
            "a",
            "B",
            "%",
            "%61",
            "%2b",
            "%25",
            "#",
            "é",
            ";",
            ";ext=",
            ";phone-context=");
    var user = new StringBuilder();
    random.ints(1 + random.nextInt(6), 0, pieces.size()).forEach(i -> user.append(pieces.get(i)));
    String uri =
        List.of("tel:%s", "sip:%s@h", "sip:%s@h;user=phone").get(random.nextInt(3)).formatted(user);
    List<String> forms = Identity.forms(uri);
    assertThat(Identity.forms(forms)).as(uri).isEqualTo(forms);
    assertThat(Identity.key(Identity.key(uri))).as(uri).isEqualTo(Identity.key(uri));
  }
}
